"""What is wrong with a file only as a whole, or beside what the store holds."""
