"""What the core raises on purpose. Each message is written for the user to read."""


class FitError(Exception):
    """A fit cannot go on. The message says why, and what to change."""


class ModelFormatError(Exception):
    """Stored arrays are not a model that this release can open."""
