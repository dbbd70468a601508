"""Which items to show."""
