"""How each item of a shown list is written down. It is a stored format."""

import numpy as np

ENTRY = np.dtype([("item", "<i4"), ("shown", "u1"), ("flags", "u1"), ("relevance", "u1"), ("exposure", "u1")])
"""`item` is a key that outlives a model. The last two are the bands of `take_rate`, as they were then."""

SHOWN = 0xFF
"""The value of `shown` once the item came into view. It follows the item, so one search finds both."""

TAKEN = 1
FIRST = 2
"""The first showing in the user's visit, which is the only one that is learned from."""
RATED = 4
"""The bands are filled in, and what becomes of the item counts towards its record."""
TRIAL = 8
"""It is there to find out about it."""
UNTARGETED = 16
"""It was not chosen for this user's taste, so what becomes of it speaks for anyone."""
FIRST_TEAM = 32
SECOND_TEAM = 64
"""In an interleaved list, the arm that picked it."""

OUTCOME = np.dtype([("place", "i8"), *ENTRY.descr])
"""An entry with its place, counted from 0."""
