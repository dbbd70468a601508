"""The queue of refits and comparisons."""
