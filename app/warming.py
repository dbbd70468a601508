"""Getting the kernels ready on a thread, while a process has nothing better to do."""

import logging
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Self

from rankfill._core.kernels.compiler import watching_the_compiler
from rankfill._core.progress import Progress

log = logging.getLogger("rankfill")


class Warming:
    """It can be stopped before a kernel or a report of progress, and started again. For use on one thread."""

    def __init__(self, warm_up: Callable[[Progress], None]) -> None:
        self._warm_up, self._thread, self._must_stop = warm_up, threading.Thread(), False
        self._has_compiled = False
        self.is_done = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self) -> None:
        if not self.is_done and not self._thread.is_alive():
            self._must_stop, self._thread = False, threading.Thread(target=self._run, name="warming")
            self._thread.start()

    def wait(self) -> None:
        if self._thread.is_alive():
            self._thread.join()

    def stop(self) -> None:
        self._must_stop = True
        self.wait()

    def _run(self) -> None:
        try:
            with watching_the_compiler(self._on_change):
                self._warm_up(lambda *_: self._check())
        except CancelledError:
            return
        except Exception:
            log.exception("The kernels could not be made ready. Each is compiled when it is needed")
        self.is_done = True

    def _check(self) -> None:
        if self._must_stop:
            raise CancelledError

    def _on_change(self, is_compiling: bool) -> None:
        if not is_compiling or threading.current_thread() is not self._thread:
            return
        self._check()
        if not self._has_compiled:
            self._has_compiled = True
            log.info("Compiling the numeric kernels for this processor. Later starts load them")
