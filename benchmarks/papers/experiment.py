"""What an experiment measures, and how that is drawn."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

# Panel, then curve, then y for each x.
Results = dict[str, dict[str, dict[float, float]]]


class Tally:
    """Collects repeated measurements, and gives their means."""

    def __init__(self) -> None:
        self._values = defaultdict(lambda: defaultdict(lambda: defaultdict(list)))

    def add(self, panel: str, curve: str, x: float, y: float) -> None:
        self._values[panel][curve][float(x)].append(float(y))

    def add_curve(self, panel: str, curve: str, xs, ys) -> None:
        for x, y in zip(xs, ys, strict=True):
            self.add(panel, curve, x, y)

    def means(self) -> Results:
        return {
            panel: {
                curve: {x: float(np.mean(ys)) for x, ys in points.items()} for curve, points in curves.items()
            }
            for panel, curves in self._values.items()
        }


@dataclass(frozen=True)
class Panel:
    title: str
    x: str
    y: str
    log: str = ""  # the axes that are logarithmic
    references: tuple[str, ...] = ()  # how the names of the dashed curves begin
    top: float | None = None


@dataclass(frozen=True)
class Experiment:
    name: str
    measure: Callable[..., Results]
    panels: dict[str, Panel]
    needs_ratings: bool = False

    def draw(self, results: Results, path: Path) -> None:
        # Imported here, so that the tests can measure without them.
        from matplotlib.figure import Figure
        from PIL import Image

        columns = 2 if len(self.panels) == 4 else len(self.panels)
        rows = len(self.panels) // columns
        figure = Figure(figsize=(max(4.2 * columns, 5.5), 3.4 * rows), dpi=100, layout="constrained")
        colours: dict[str, str] = {}
        for place, (key, panel) in enumerate(self.panels.items(), start=1):
            axes = figure.add_subplot(rows, columns, place)
            _draw_panel(axes, panel, results[key], colours)
        figure.savefig(path)
        Image.open(path).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def _draw_panel(axes, panel: Panel, curves: dict[str, dict[float, float]], colours: dict[str, str]) -> None:
    from matplotlib.ticker import MaxNLocator

    markers, dashes = iter("osD^vP*X"), iter(("--", ":", "-."))
    for name, points in curves.items():
        xs, ys = zip(*sorted(points.items()), strict=True)
        if name.startswith(panel.references):
            style = {"color": "black", "linestyle": next(dashes), "linewidth": 1}
        else:
            style = {"color": colours.setdefault(name, f"C{len(colours) % 10}"), "linewidth": 1.4}
            if len(xs) <= 16:
                style |= {"marker": next(markers), "markersize": 5, "markerfacecolor": "none"}
        axes.plot(xs, ys, label=name, **style)
    axes.set(xlabel=panel.x, ylabel=panel.y)
    axes.set_title(panel.title, fontsize=10)
    if "x" in panel.log:
        axes.set_xscale("log", base=2)
        axes.xaxis.set_major_formatter("{x:g}")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    if "y" in panel.log:
        axes.set_yscale("log")
    if panel.top is not None:
        lowest = min(min(points.values()) for points in curves.values())
        axes.set_ylim(lowest - 0.05 * (panel.top - lowest), panel.top)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.2)
    axes.legend(fontsize=8)
