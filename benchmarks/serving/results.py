"""A measured ratio beside its target."""

from typing import NamedTuple


class Result(NamedTuple):
    name: str
    ours: str
    yardstick: str
    ratio: float
    at_least: float | None = None
    at_most: float | None = None

    def __str__(self) -> str:
        if self.at_most is None:
            target, met = f"at least {self.at_least:.3g}", self.ratio >= self.at_least
        else:
            target, met = f"at most {self.at_most:.3g}", self.ratio <= self.at_most
        verdict = f"{self.ratio:.3g} (target {target}: {'met' if met else 'MISSED'})"
        return f"{self.name}: {verdict}\n  {self.ours}, beside {self.yardstick}"
