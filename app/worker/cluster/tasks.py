"""Running a function on each of some blocks, on a Dask cluster."""

import pickle
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import cloudpickle
from distributed import Client, Future, KilledWorker, wait

from rankfill._core.errors import FitError
from rankfill._core.kernels.threads import use_threads

PATIENCE_SECONDS = 60
"""How long a fit waits while the cluster has no worker at all."""


class Cluster:
    """Everything on it is the result of a task. Scattered data would die with its worker; a task is rerun."""

    def __init__(self, client: Client, checkpoint: Callable[[], None]) -> None:
        self._client, self._checkpoint = client, checkpoint

    @property
    def threads(self) -> int:
        self._wait_for_a_worker()
        return max(sum(self._client.nthreads().values()), 1)

    def submit(
        self,
        function: Callable[..., Any],
        blocks: Sequence[Any],
        keywords: Sequence[dict[str, Any]] | None = None,
    ) -> list[Future]:
        # As a task of its own, the function and the factors that it captures reach each worker just once.
        shared = self._client.submit(pickle.loads, cloudpickle.dumps(function), pure=False)
        futures: list[Future] = self._client.map(
            _call, [shared] * len(blocks), blocks, keywords or [{}] * len(blocks), pure=False
        )
        return futures

    def results(self, futures: list[Future]) -> list[Any]:
        """A cancelled job stops waiting within a second."""
        while not all(future.done() for future in futures):
            with suppress(TimeoutError):
                wait(futures, timeout=1)
                break
            self._wait_for_a_worker()
        try:
            return list(self._client.gather(futures))
        except KilledWorker:
            raise FitError(
                "Dask workers kept dying on one block. Give them more memory, or add workers."
            ) from None

    def _wait_for_a_worker(self) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        self._checkpoint()
        while not self._client.nthreads():
            if time.monotonic() > deadline:
                raise FitError(
                    f"The Dask cluster has had no worker for {PATIENCE_SECONDS} s. Start one, and retrain."
                )
            time.sleep(0.2)
            self._checkpoint()


def _call(function: Callable[..., Any], block: Any, keywords: dict[str, Any]) -> Any:
    # Dask already runs a task on each core.
    with use_threads(1):
        return function(block, **keywords)
