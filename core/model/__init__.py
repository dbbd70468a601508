"""The matrix-completion model: factors, intervals and fold-in."""
