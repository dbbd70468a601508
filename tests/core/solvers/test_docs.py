import json
import re
from pathlib import Path

import pytest

from benchmarks.papers.__main__ import EXPERIMENTS
from rankfill._core.solvers.registry import ALGORITHMS

DOCS = Path(__file__).parents[3] / "docs"


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_manual_gives_every_option_with_its_default(algorithm):
    section = (DOCS / "algorithms.md").read_text().split("## Options")[1]
    row = next(line for line in section.splitlines() if f"`{algorithm}`" in line.split("|", 2)[:2][-1])
    _, _, sweeps, tolerance, own, _ = row.split("|")
    given = {"max_sweeps": sweeps, "tolerance": tolerance, **dict(re.findall(r"`(\w+)` ([\w.]+)", own))}
    assert {name: json.loads(text) for name, text in given.items()} == ALGORITHMS[
        algorithm
    ].options().model_dump()


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_the_manual_shows_the_plot_of_every_experiment(experiment):
    assert f"(figures/{experiment}.png)" in (DOCS / "papers.md").read_text()
    assert (DOCS / "figures" / f"{experiment}.png").exists()
