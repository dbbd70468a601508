"""Rankfill's lists beside the usual other ways, on logs that are cut into a past and a future.

    python -m benchmarks.lists FOLDER [SET ...] [--peers-only | --no-peers] [--peers NAME ...]

FOLDER holds a folder for each set. Name a set of your own as SET:PROTOCOL. `benchmarks/ranking/` describes
the files, the protocols and the peers' settings. All answer the same questions, and Rankfill has its
defaults. A peer is credited with the best of its settings on those very questions, which flatters it.

Rankfill's fit is timed beside one fit of implicit's ALS, at 64 factors and 15 iterations.
"""

import argparse
from pathlib import Path

from benchmarks.peers import implicit_als
from benchmarks.ranking import peers
from benchmarks.ranking.logs import Log
from benchmarks.ranking.ours import Fitted
from benchmarks.ranking.protocols import HOLDOUT, NEW_ITEMS, PROTOCOLS, REPEATS, REPLAY, Task
from benchmarks.results import Result, timed
from rankfill._core.kernels.threads import serial_blas
from rankfill._core.training.warm_up import warm_up_fitting

_SETS = {
    "ml-100k": [REPLAY],
    "movietweetings": [REPLAY],
    "online-retail": [REPLAY, REPEATS],
    "beauty": [HOLDOUT],
    "ml-1m-sequences": [HOLDOUT],
    "gowalla": [HOLDOUT],
    "lastfm-plays": [HOLDOUT],
    "citeulike": [NEW_ITEMS],
}
# As in the published results on that set.
_LIST_LENGTHS = {"gowalla": 20}
_HAVE_A_TIME_TARGET = ("beauty", "gowalla", "ml-1m-sequences")


def score_rankfill(log: Log, tasks: list[Task], *, beside_als: bool) -> None:
    seconds, fitted = Fitted.on(log)
    for task in tasks:
        print(f"{_label(task)} {'rankfill':10} {task.score(fitted.lists(task))}", flush=True)
    name = f"{log.name}, the default fit"
    if not beside_als:
        print(f"{name}: {seconds:.1f} s", flush=True)
        return
    theirs, _ = timed(lambda: implicit_als(log.totals.sign(), factors=64, penalty=10, confidence=2))
    times = f"{seconds:.1f} s", f"{theirs:.2f} s for implicit's ALS"
    if log.name in _HAVE_A_TIME_TARGET:
        print(Result(name, *times, seconds / theirs, at_most=4 if log.name == "beauty" else 6), flush=True)
    else:
        print(f"{name}: {times[0]}, beside {times[1]}", flush=True)


def score_peer(name: str, peer: peers.Peer, log: Log, tasks: list[Task]) -> None:
    if not (tasks := [task for task in tasks if task.protocol in peer.protocols]):
        return
    tried = [
        [(task.score(setting.lists(task)), setting.description) for task in tasks]
        for setting in peer.settings(log)
    ]
    for task, outcomes in zip(tasks, zip(*tried, strict=True), strict=True):
        score, description = max(outcomes)
        choice = f"best of {len(outcomes)}: " if len(outcomes) > 1 else ""
        print(f"{_label(task)} {name:10} {score} ({choice}{description})", flush=True)


def _label(task: Task) -> str:
    return f"{task.log.name}, {task.protocol}, top {task.k}, {len(task.questions):,} lists:"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("sets", nargs="*")
    sides = parser.add_mutually_exclusive_group()
    sides.add_argument("--peers-only", action="store_true")
    sides.add_argument("--no-peers", action="store_true", help="needs no other library")
    parser.add_argument("--peers", nargs="*", choices=peers.table(0), help="none leaves only the timed ALS")
    parser.add_argument("--questions", type=int, default=6000, help="the most lists to score on a set")
    parser.add_argument("--ease-items", type=int, default=6000, help="EASE gets this many of the most chosen")
    options = parser.parse_args()

    chosen = []
    for given in options.sets or [name for name in _SETS if (options.folder / name).is_dir()]:
        name, _, protocol = given.partition(":")
        if protocol not in PROTOCOLS and (protocol or name not in _SETS):
            parser.error(f"write {name}:PROTOCOL, with one of {', '.join(PROTOCOLS)}")
        if not (options.folder / name).is_dir():
            parser.error(f"{options.folder} has no folder {name}")
        chosen.append((name, [protocol] if protocol else _SETS[name]))
    if not chosen:
        parser.error(f"{options.folder} has none of {', '.join(_SETS)}")

    if not options.peers_only:
        warm_up_fitting()
    for name, protocols in chosen:
        log = Log.read(options.folder / name)
        tasks = [Task.of(log, each, _LIST_LENGTHS.get(name, 10), options.questions) for each in protocols]
        if not options.peers_only:
            score_rankfill(log, tasks, beside_als=not options.no_peers)
        for peer_name, peer in peers.table(options.ease_items).items():
            if not options.no_peers and (options.peers is None or peer_name in options.peers):
                score_peer(peer_name, peer, log, tasks)


if __name__ == "__main__":
    with serial_blas():
        main()
