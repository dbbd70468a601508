"""The stored form of a trained model."""
