"""Loading or compiling the kernels of the default fit, so that the first real one does not wait for them."""

import threading

import numpy as np

from ..codes import FIRST_TYPE, RATING, SECOND
from ..data.actions import Actions
from ..data.content import ItemContent, ItemTerms
from ..data.dataset import Dataset
from ..kernels.threads import use_threads
from ..progress import Progress
from ..recommend.candidates import FEW_ENOUGH
from .full_fit import fit
from .request import FitRequest
from .warm_start import FEWEST_SCORED, BaseFit, refit

# The log is as small as still reaches every kernel.
_USERS = 120
_ACTIONS_OF_A_USER = 50
_GENRES = 5
_ITEMS = FEW_ENOUGH + 100  # or else no signal would be asked to propose
_REQUEST = FitRequest(options={"max_sweeps": 2})

_is_warm = threading.Event()


def warm_up_fitting(progress: Progress | None = None) -> None:
    """Fits made-up logs, once in a process."""
    if _is_warm.is_set():
        return
    log, genres = _log(), (ItemContent(tags=[str(item % _GENRES)]) for item in range(_ITEMS + 1))
    dataset = Dataset(log.ratings(), log, ItemTerms.of(genres))
    with use_threads(1):
        # The smallest goes first, since a new user's first model needs only its kernels.
        fit(Dataset(log.select(log.users < 2).ratings()), _REQUEST, progress)
        fitted = fit(dataset, _REQUEST, progress)
        new = log.select(log.users < _USERS // 10 - 1).ratings()
        base = BaseFit(fitted, np.arange(_USERS), np.arange(_ITEMS), new, FEWEST_SCORED)
        refit(dataset, _REQUEST, base, progress)
    _is_warm.set()


def _log() -> Actions:
    """Each user keeps to one genre, and mostly rates."""
    rng, users = np.random.default_rng(0), np.repeat(np.arange(_USERS), _ACTIONS_OF_A_USER)
    rarity = rng.random((_USERS, _ITEMS // _GENRES)) * np.arange(1, _ITEMS // _GENRES + 1)
    turns = np.argsort(rarity)[:, :_ACTIONS_OF_A_USER].ravel()
    items, kinds = (
        turns * _GENRES + users % _GENRES,
        np.where(rng.random(len(users)) < 0.9, RATING, FIRST_TYPE),
    )
    values, times = rng.integers(1, 6, len(users)), rng.permutation(len(users)) * 3600 * SECOND
    return Actions.of(users, items, kinds, values.astype(np.float32), times, (_USERS, _ITEMS), ("view",))
