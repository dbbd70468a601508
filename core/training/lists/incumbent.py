"""Whether a full fit keeps the ranker that is serving.

Two rankers that are learned from nearly the same log score alike, and yet agree on only half of a top ten.
So a new one must earn the reshuffle that it would cause.
"""

import numpy as np

from ...arrays import Floats
from ...recommend.ranker import Ranker
from ...recommend.signals.table import FEATURES, SIGNAL_ROWS

# In standard errors. A lower one follows the data sooner, and reshuffles lists by chance more often.
_CLEAR_GAIN = 2.0


def can_stand_for(incumbent: Ranker, learned: Ranker | None) -> bool:
    """Not if a signal has begun to speak since it was learned, as content does once there is a catalogue."""
    if learned is None or not incumbent.is_learned:
        return False
    # One that reads dislikes in the other way would be given features that it never saw.
    return learned.dislikes_spread == incumbent.dislikes_spread and _signals_of(learned) <= _signals_of(
        incumbent
    )


def is_displaced(incumbent: Floats, challenger: Floats) -> bool:
    """From their scores on the same questions."""
    gains = challenger - incumbent
    return bool(gains.mean() > _CLEAR_GAIN * gains.std() / np.sqrt(len(gains)))


def _signals_of(ranker: Ranker) -> set[str]:
    is_read = np.isin(np.arange(len(FEATURES)), ranker.network.inputs.rows)
    return {signal for signal, rows in SIGNAL_ROWS.items() if is_read[rows].any()}
