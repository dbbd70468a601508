"""From checked rows to the chunks that the store applies."""
