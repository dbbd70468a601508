"""Learning from what became of shown lists, and measuring it."""
