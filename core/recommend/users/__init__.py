"""From what a person has done to the weights that the signals read."""
