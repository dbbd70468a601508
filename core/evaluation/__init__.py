"""Scoring a model on data that it has not seen, and the report that says so."""
