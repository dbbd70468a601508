"""Which of a question's candidates the ranker learns from."""

import numpy as np

from ...arrays import Floats, Integers
from ..jit import kernel
from .top import best_first

_RANK_SOFTENING = 10.0  # makes about this many leading candidates nearly as likely as each other
_RANK_POWER = 0.7  # higher keeps more of the hard negatives, and fewer of the tail


@kernel
def sample_candidates(offsets: Floats, gains: Floats, draws: Floats, size: int, most_wanted: int) -> Integers:
    """Some of those with a gain, and then others, at most `size` in all. `draws` are uniform in [0, 1).

    This is priority sampling (Duffield, Lund and Thorup 2007): the higher a candidate's offset, the likelier
    it is kept. The offset then rises by the log of the number of candidates that it stands for.
    """
    count = len(offsets)
    places, priorities, keys = np.empty(count, np.int32), np.empty(count), np.empty(count)
    for place in range(count):
        places[place], keys[place] = place, -draws[place] if gains[place] > 0 else -np.inf
    hits = best_first(places, keys, most_wanted)[0]
    for rank, place in enumerate(best_first(places, offsets, count)[0]):
        priorities[place] = (rank + _RANK_SOFTENING) ** -_RANK_POWER
        keys[place] = -np.inf if gains[place] > 0 else -draws[place] / priorities[place]
    others, their_keys = best_first(places, keys, size - len(hits) + 1)

    kept = np.empty(min(len(hits) + len(others), size), np.int32)
    for at in range(len(kept)):
        kept[at] = hits[at] if at < len(hits) else others[at - len(hits)]
        if at >= len(hits) and len(hits) + len(others) > size:
            offsets[kept[at]] -= np.log(min(-their_keys[-1] * priorities[kept[at]], 1))
    return kept
