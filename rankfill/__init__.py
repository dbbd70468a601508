"""Rankfill from Python."""
