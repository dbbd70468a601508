"""Completing a dense table, whose columns may each have their own unit."""
