"""From a table of text to checked rows of one kind."""
