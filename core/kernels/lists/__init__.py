"""The loops that fit the signals, and that make a list from them."""
