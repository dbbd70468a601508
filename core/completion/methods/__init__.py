"""The ways to estimate a cell. Each works on standardised columns, where NaN is an unknown cell."""
