"""Numbers only, on integer indices: no web and no SQL."""
