"""Imports that are staged whole, and then applied in short steps."""
