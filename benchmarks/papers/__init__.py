"""The five papers' experiments, rerun on Rankfill's own solvers."""
