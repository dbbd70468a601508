"""Answers from the loaded model and the live ratings."""
