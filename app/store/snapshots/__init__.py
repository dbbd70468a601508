"""The store at one moment, for a fit to read."""
