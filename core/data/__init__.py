"""What a fit learns from: the sparse matrix of ratings, and the `Dataset` around it."""
