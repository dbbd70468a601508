"""Which line is the header, and which column is which."""
