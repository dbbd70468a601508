"""Placements: lists that are recorded, that learn from what became of them, and that can be compared."""
