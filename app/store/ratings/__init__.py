"""Writing, listing and scanning ratings."""
