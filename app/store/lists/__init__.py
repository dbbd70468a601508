"""Shown lists, what they are credited with, and the totals of both."""
