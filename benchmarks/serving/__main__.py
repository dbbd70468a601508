"""How fast the service answers, each figure beside a yardstick measured in the same run.

    python -m benchmarks.serving FOLDER [--rows top-10 refit posts restart catalogue]

FOLDER holds `train.csv.gz`, which is imported into SQLite and fitted with the defaults. The load comes from
wrk (`apt-get install wrk`). The store is under TMPDIR, which must be on a real disk for posts to be durable.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from benchmarks.serving import service
from benchmarks.serving.catalogue import huge_catalogue
from benchmarks.serving.servers import run

_SERVED = {
    "top-10": service.top_ten,
    "refit": service.refit,
    "posts": service.posts,
    "restart": service.restart,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rows", nargs="+", choices=[*_SERVED, "catalogue"], default=[*_SERVED, "catalogue"])
    parser.add_argument("--seconds", type=int, default=3, help="of each round of load")
    parser.add_argument("--items", type=int, default=1_000_000, help="in the catalogue row")
    parser.add_argument("--store", type=Path, help="keep the fitted store in this file, and reuse it")
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as scratch:
        fitted = (options.store or Path(scratch, "fitted.db")).resolve()
        for row in options.rows:
            if row == "catalogue":
                results = huge_catalogue(options.items)
            else:
                if not fitted.exists():
                    shutil.move(_fit(options.folder.resolve(), Path(scratch, "new.db")), fitted)
                copy = shutil.copy(fitted, Path(tempfile.mkdtemp(dir=scratch), "rankfill.db"))
                results = _SERVED[row](copy, options.seconds)
            for result in results:
                print(result, flush=True)


def _fit(folder: Path, store: Path) -> Path:
    run(store, "import", str(folder / "train.csv.gz"))
    run(store, "train")
    return store


if __name__ == "__main__":
    main()
