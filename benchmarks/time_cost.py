"""What following time costs a retrain and a request for 10,000 predictions.

    python -m benchmarks.time_cost FOLDER/SET [--repeats N]

The yardstick is the same store, retrained with the learning of time switched off. The predictions are timed
from the JSON of the request to that of the answer, for the users of the set and for a few very active ones.
"""

import argparse
import json
import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from unittest.mock import patch

import numpy as np

from benchmarks.results import Result, timed
from benchmarks.splits import Split
from rankfill._app.api.schemas.answers import PredictionRequest
from rankfill._app.serving.answers import Answers
from rankfill._app.serving.predictions import PredictionOptions
from rankfill._app.settings import Settings
from rankfill._app.store.db.database import Database
from rankfill._app.store.db.schema import open_database
from rankfill._app.store.db.state import changing
from rankfill._app.store.ratings.batch import Rating, RatingBatch
from rankfill._app.store.ratings.upsert import write_ratings
from rankfill._app.worker.foreground import run_now
from rankfill._app.worker.requests import RetrainRequest
from rankfill._core.codes import SECOND
from rankfill._core.training.time_fit import TimeFit

_PAIRS = 10_000
_HEAVY_USERS = 5


def _store(
    database: Database, users: np.ndarray, items: np.ndarray, ratings: np.ndarray, seconds: np.ndarray
) -> None:
    columns = users.astype(str), items.astype(str), ratings, seconds * SECOND
    with changing(database) as change:
        write_ratings(change, RatingBatch.of(map(Rating, *(column.tolist() for column in columns))))


def _predicting(answers: Answers, users: np.ndarray, items: np.ndarray, seconds: np.ndarray) -> float:
    rows = zip(users.tolist(), items.tolist(), seconds.tolist(), strict=True)
    body = json.dumps({"pairs": [{"user": user, "item": item, "at": at} for user, item, at in rows]})

    def answer() -> str:
        pairs = PredictionRequest.model_validate_json(body).pairs
        options = PredictionOptions([pair.at for pair in pairs])
        return answers.predict([(pair.user, pair.item) for pair in pairs], options).model_dump_json()

    return timed(answer, 5)[0]


def _seconds(split: Split, repeats: int) -> Iterator[tuple[str, float]]:
    rng, times, (users, items) = np.random.default_rng(0), split.times[0], split.shape
    heavy, asked = users + np.arange(_HEAVY_USERS), rng.integers(len(times), size=_PAIRS)
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(database_url=f"sqlite:///{folder}/store.db", auto_retrain=False)
        with open_database(settings.database_url) as database:
            _store(database, *split.train, times)
            rows, everything = (
                rng.integers(len(times), size=len(heavy) * items),
                np.tile(np.arange(items), len(heavy)),
            )
            _store(database, heavy.repeat(items), everything, split.train.ratings[rows], times[rows])
            yield "A retrain", timed(lambda: run_now(database, settings, RetrainRequest(), None), repeats)[0]
            answers, what, when = Answers(database), split.train.items[asked], times[asked]
            groups = {
                "users": split.train.users[asked],
                f"users with {items:,} ratings": rng.choice(heavy, _PAIRS),
            }
            for name, who in groups.items():
                yield f"{_PAIRS:,} predictions for {name}", _predicting(answers, who, what, when)
            everyone = np.arange(users + len(heavy))
            ones = np.ones_like(everyone)
            _store(database, everyone, ones * items, ones * split.train.ratings.max(), ones * times.max())
            for name, who in groups.items():
                yield f"The same for {name}, folded in", _predicting(answers, who, what, when)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("set", type=Path, help="a folder of dated ratings")
    parser.add_argument("--repeats", type=int, default=3, help="of each retrain, whose quickest counts")
    arguments = parser.parse_args()
    split, runs = Split.read(arguments.set), []
    for context in (
        nullcontext(),
        patch("rankfill._core.training.factor_fit.learn_time", return_value=TimeFit()),
    ):
        with context:
            runs.append(dict(_seconds(split, arguments.repeats)))
    for place, ((name, ours), without) in enumerate(zip(runs[0].items(), runs[1].values(), strict=True)):
        most = 2.0 if place else 1.1
        print(Result(name, f"{ours:.3g} s", f"{without:.3g} s without time", ours / without, at_most=most))


if __name__ == "__main__":
    main()
