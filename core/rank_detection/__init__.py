"""How many tastes the ratings reveal."""
