"""Fitting the signals, and learning the ranker that weighs them."""
