"""Each signal is one kind of evidence that a user will want an item."""
