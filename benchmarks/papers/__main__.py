"""Rerun the papers' experiments, print their figures and draw their plots.

python -m benchmarks.papers [--ml-1m FOLDER] [--cached] [EXPERIMENT ...]
"""

import argparse
import json
import time
from pathlib import Path

from benchmarks.papers import cbmf, gabp, macbeth, movielens, optspace
from benchmarks.papers.experiment import Results
from rankfill._core.kernels.threads import serial_blas

ROOT = Path(__file__).resolve().parents[2]
EXPERIMENTS = {
    experiment.name: experiment
    for paper in (macbeth, optspace, gabp, cbmf, movielens)
    for experiment in paper.EXPERIMENTS
}
_MOST_PRINTED = 12


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="EXPERIMENT", help=f"default: {', '.join(EXPERIMENTS)}")
    parser.add_argument("--ml-1m", type=Path, metavar="FOLDER", help="holds train.csv.gz and test.csv.gz")
    parser.add_argument("--cached", action="store_true", help="reuse the saved results where there are any")
    parser.add_argument("--results", type=Path, metavar="FOLDER", default=ROOT / "build" / "papers")
    parser.add_argument("--figures", type=Path, metavar="FOLDER", default=ROOT / "docs" / "figures")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.names if name not in EXPERIMENTS]:
        parser.error(f"there is no experiment {unknown[0]}; choose from {', '.join(EXPERIMENTS)}")
    try:
        split = arguments.ml_1m and movielens.read_split(arguments.ml_1m)
    except OSError as error:
        parser.error(f"--ml-1m: {error}")
    for folder in (arguments.results, arguments.figures):
        folder.mkdir(parents=True, exist_ok=True)

    for name in arguments.names or EXPERIMENTS:
        experiment, saved = EXPERIMENTS[name], arguments.results / f"{name}.json"
        started = time.process_time()
        if not (arguments.cached and saved.exists()):
            if experiment.needs_ratings and not split:
                print(f"{name}: skipped, since it needs --ml-1m")
                continue
            with serial_blas():
                measured = experiment.measure(*split) if experiment.needs_ratings else experiment.measure()
            saved.write_text(json.dumps(measured))
        print(f"{name}: {time.process_time() - started:.0f} s of processor time")
        results = _load(saved)
        _print(results)
        experiment.draw(results, arguments.figures / f"{name}.png")


def _load(path: Path) -> Results:
    return {
        panel: {curve: {float(x): y for x, y in points.items()} for curve, points in curves.items()}
        for panel, curves in json.loads(path.read_text()).items()
    }


def _print(results: Results) -> None:
    for panel, curves in results.items():
        for curve, points in curves.items():
            # Counted from the end, so that the last point always shows.
            shown = sorted(points.items())[:: -(1 + (len(points) - 1) // _MOST_PRINTED)][::-1]
            print(f"  {panel} | {curve} |", *(f"{x:.4g}: {y:.4g} " for x, y in shown), flush=True)


if __name__ == "__main__":
    main()
