"""The algorithms. `base` says what one is, and `catalog` names them."""
