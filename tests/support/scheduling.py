"""Keeping the cores busy with work that is needed, when the tests run in several processes."""

import fcntl
from collections import Counter

from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

from tests.support.needs import starts_a_process


def in_order_of_work(items):
    """The core's files compile the kernels for all. Then come those that start processes, which are long.

    That leaves short files for the end, so that no core waits while another finishes.
    """
    sizes = Counter(item.module for item in items)
    long = {item.module for item in items if starts_a_process(item)}

    def place(item):
        return not item.nodeid.startswith("tests/core/"), item.module not in long, -sizes[item.module]

    return sorted(items, key=place)


def compile_each_kernel_once(folder):
    """A process that needs a kernel which another is compiling waits, and then finds it in the cache."""
    compile_or_load, held = Dispatcher.compile, set()

    def in_turn(dispatcher, signature):
        function = dispatcher.py_func
        name = f"{function.__module__}.{function.__qualname__}"
        # Locks are taken from caller to callee, so no two processes can wait for each other.
        with global_compiler_lock:
            if name in held or not name.startswith("rankfill."):
                return compile_or_load(dispatcher, signature)
            with (folder / name).open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                held.add(name)
                try:
                    return compile_or_load(dispatcher, signature)
                finally:
                    held.remove(name)

    Dispatcher.compile = in_turn
