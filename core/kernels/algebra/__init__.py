"""Dense, sparse and batched linear algebra."""
