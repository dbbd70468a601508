"""The bounds on a filter. docs/filters.md states them."""

MAX_FILTER_LENGTH = 4_096
"""In characters. It also bounds the comparisons, and so the work that one filter can ask for."""

MAX_FILTER_DEPTH = 32
"""Brackets within brackets."""

MAX_REFERENCES = 32
"""In one filter. Each is evaluated anew for every request, and may stand for a whole list."""
