"""The default model beside other libraries: test RMSE, interval coverage and nDCG@10.

    python -m benchmarks.accuracy FOLDER [SET ...] [--only NAME ...] [--skip NAME ...]

Rankfill runs with its defaults. A peer with several candidates is credited with its best on the test part,
which flatters it.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import rankfill
from benchmarks import peers
from benchmarks.results import timed
from benchmarks.splits import Split


def _rankfill(split: Split) -> dict[str, float]:
    model = rankfill.fit(rankfill.Ratings(*split.train))
    rating, _, low, high = model.predict(*split.test[:2])
    return {
        "RMSE": split.rmse(rating),
        "coverage": float(np.mean((low <= split.test.ratings) & (split.test.ratings <= high))),
        "nDCG": split.ndcg(lambda user: np.array([entry.item for entry in model.recommend(user)])),
    }


CONTENDERS: dict[str, Callable[[Split], dict[str, float]]] = {
    "rankfill": _rankfill,
    "surprise": lambda split: {"RMSE": split.rmse(peers.surprise_svd(split))},
    "cmfrec": lambda split: {"RMSE": min(map(split.rmse, peers.cmfrec_candidates(split)))},
    "myfm": lambda split: {"RMSE": split.rmse(peers.myfm_gibbs(split))},
    "popular": lambda split: {"nDCG": split.ndcg(peers.popular(split))},
    "implicit": lambda split: {"nDCG": max(map(split.ndcg, peers.implicit_candidates(split)))},
    "ease": lambda split: {"nDCG": max(map(split.ndcg, peers.ease_candidates(split)))},
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="holds a folder for each set")
    parser.add_argument("sets", nargs="*", help="by default, all of them")
    parser.add_argument("--only", nargs="+", choices=CONTENDERS, default=[*CONTENDERS])
    parser.add_argument("--skip", nargs="+", choices=CONTENDERS, default=[])
    arguments = parser.parse_args()
    found = sorted(path.parent.name for path in arguments.folder.glob("*/train.csv.gz"))
    for name in arguments.sets or found:
        split = Split.read(arguments.folder / name)
        for contender in (each for each in arguments.only if each not in arguments.skip):
            seconds, figures = timed(partial(CONTENDERS[contender], split))
            print(
                f"{name:16} {contender:9}",
                *(f"{key} {value:.4f}" for key, value in figures.items()),
                f"({seconds:.0f} s in all)",
                flush=True,
            )


if __name__ == "__main__":
    main()
