"""The made-up store of `rankfill serve --demo`."""
