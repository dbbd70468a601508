"""What moves on between fits: the trend, new items, and edits to their content."""
