"""Writing, listing, scanning and removing events."""
