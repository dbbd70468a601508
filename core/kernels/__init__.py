"""The compiled inner loops. Each has a NumPy twin in `tests/core/twins.py` that says what it computes."""
