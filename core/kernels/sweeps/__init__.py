"""One pass of each solver over the rows of the ratings."""
