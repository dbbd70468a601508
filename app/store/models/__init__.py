"""The stored versions of the model, and their arrays."""
