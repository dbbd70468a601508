"""How fast the service answers, each figure beside a yardstick measured in the same run.

    python -m benchmarks.serving FOLDER [--rows top-10 new-users long-history refit posts restart placements]
    python -m benchmarks.serving --rows writes catalogue first-minute

FOLDER holds `train.csv.gz` or `past.csv.gz`, with ratings or events, which is imported into SQLite and fitted
with the defaults. `new-users` and `long-history` are meant for dated ones. Some of the load comes from
wrk (`apt-get install wrk`). The store is under TMPDIR, which must be on a real disk for posts to be durable.
"""

import argparse
import gzip
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.serving import events, placements, service
from benchmarks.serving.catalogue import huge_catalogue
from benchmarks.serving.first_minute import first_minute
from benchmarks.serving.servers import run

_SERVED = {
    "top-10": service.top_ten,
    "new-users": events.new_users,
    "long-history": events.long_history,
    "refit": service.refit,
    "posts": service.posts,
    "restart": service.restart,
    "placements": placements.placements,
}
_GENERATED = ("writes", "catalogue", "first-minute")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--rows", nargs="+", choices=[*_SERVED, *_GENERATED], default=[*_SERVED, *_GENERATED])
    parser.add_argument("--seconds", type=int, default=3, help="of each round of load")
    parser.add_argument("--items", type=int, default=1_000_000, help="in the catalogue row")
    parser.add_argument("--lists", type=int, default=5_000_000, help="stored in the placements row")
    parser.add_argument("--store", type=Path, help="keep the fitted store in this file, and reuse it")
    options = parser.parse_args()
    has_store = options.folder or (options.store and options.store.exists())
    if not has_store and (rows := [row for row in options.rows if row in _SERVED]):
        parser.error(f"FOLDER is needed for {', '.join(rows)}")
    sys.stdout.reconfigure(line_buffering=True)

    with tempfile.TemporaryDirectory() as scratch:
        fitted = (options.store or Path(scratch, "fitted.db")).resolve()
        for row in options.rows:
            if row == "catalogue":
                results = huge_catalogue(options.items)
            elif row == "first-minute":
                results = first_minute(Path(scratch))
            elif row == "writes":
                results = events.writes(Path(scratch, "writes.db"), options.seconds)
            else:
                if not fitted.exists():
                    shutil.move(_fit(options.folder.resolve(), Path(scratch, "new.db")), fitted)
                copy = shutil.copy(fitted, Path(tempfile.mkdtemp(dir=scratch), "rankfill.db"))
                more = {"many": options.lists} if row == "placements" else {}
                results = _SERVED[row](copy, options.seconds, **more)
            for result in results:
                print(result)


def _fit(folder: Path, store: Path) -> Path:
    file = folder / ("past.csv.gz" if (folder / "past.csv.gz").exists() else "train.csv.gz")
    with gzip.open(file, "rt") as lines:
        has_ratings = "rating" in next(lines).strip().split(",")
    run(store, "import" if has_ratings else "import-events", str(file))
    run(store, "train")
    return store


if __name__ == "__main__":
    main()
