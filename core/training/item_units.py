"""Fitting items that each have their own unit.

The fit is of each item's ratings in its own standard deviations. The units then go into the items' factors,
biases and noise, so the model has the usual formula, and nothing that uses it needs to know.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..data.dataset import Dataset
from ..data.matrix import ITEMS
from ..data.scale import Scale
from ..data.units import ItemUnits
from ..evaluation.report import Report, Suspect
from ..model.factor_model import FactorModel
from ..model.intervals import Intervals, thinness
from ..model.profiles import Profiles
from ..progress import Progress
from .factor_fit import FactorFit, fit_factors
from .request import FitRequest
from .summary import summary_of

# Keeps the warnings few.
_MOST_NAMED = 3
# As a multiple of the usual noise. Single precision holds no less.
_LEAST_NOISE = 1e-30


def fit_in_units(dataset: Dataset, request: FitRequest, progress: Progress | None) -> FactorFit:
    """`fit_factors`, which gives items their own units if they need them, or else warns of those."""
    if (units := ItemUnits.of(dataset.ratings)) is None:
        return fit_factors(dataset, request, progress)
    # A rank, a λ or a model without biases was asked for on the ratings as they are.
    if not (units.are_shown and request.biases and request.rank == request.regularization == "auto"):
        model, report = fit_factors(dataset, request, progress)
        advice = "This fit takes one scale for all, so its predictions and intervals may be far off"
        return FactorFit(model, _with_warnings(report, units, f"{advice}. Put the ratings on one scale."))

    model, report = fit_factors(Dataset(units.standardise(dataset.ratings)), request, progress)
    unit = float(np.sqrt(np.average(units.spreads**2, weights=dataset.ratings.counts[ITEMS])))
    outcome = "Each was fitted in its own unit, and lists that compare their ratings mean little."
    if (rmse := report.validation.rmse) is not None:
        outcome += f" The held-out error is {rmse:.2f} of an item's standard deviation."
    report = _report_in_units(report, unit).model_copy(update={"data": summary_of(dataset.ratings)})
    model = _model_in_units(model, units, unit, Scale.of(dataset.ratings))
    return FactorFit(model, _with_warnings(report, units, outcome))


def _model_in_units(model: FactorModel, units: ItemUnits, unit: float, scale: Scale) -> FactorModel:
    """A user's bias counts in each item's unit too, so it becomes one more factor.

    The model's own mean is 0, since a large one would drown a small item in single precision.
    """
    dtype, weights = model.items.factors.dtype, model.intervals.weights

    def users(side: Profiles) -> Profiles:
        factors = unit * np.column_stack((side.factors, side.bias))
        return replace(side, factors=factors.astype(dtype), bias=np.zeros_like(side.bias))

    def items(side: Profiles, means: Floats, spreads: Floats) -> Profiles:
        factors = np.column_stack((side.factors, np.ones(len(side)))) * (spreads / unit)[:, None]
        bias = means + spreads * (model.scale.mean + side.bias)
        noise = np.maximum(side.noise ** weights[2] * (spreads / unit) ** 2, _LEAST_NOISE)
        return Profiles(factors.astype(dtype), bias.astype(dtype), side.count, noise.astype(np.float32))

    return replace(
        model,
        scale=replace(scale, mean=0.0, spread=unit * model.scale.spread),
        users=users(model.users),
        items=items(model.items, units.means, units.spreads),
        unknown_user=users(model.unknown_user),
        unknown_item=items(model.unknown_item, np.array([units.usual_mean]), np.array([units.usual_spread])),
        prior=model.prior.in_units(unit, unit).with_zero_bias(),
        train_variance=model.train_variance * unit**2,
        intervals=_intervals_in_units(model),
    )


def _intervals_in_units(model: FactorModel) -> Intervals:
    """They follow an item's noise in full. A user's noise and the level mix units, and so go.

    Every row of a table is well filled, so no held-out rating shows how little is known of an empty one. The
    weight of a user's thinness is raised until that gets an item's whole spread, and the usual row stays.
    """
    (base, _, of_noise, of_user, of_item, _, _), sides = model.intervals.weights, (model.users, model.items)
    user, item = (np.average(thinness(side), weights=side.count) for side in sides)
    noise = np.average(np.log(model.items.noise), weights=model.items.count)
    steeper = max(-(base + of_noise * noise + of_user + of_item * item) / (1 - user), 0)
    weights = np.array([base - steeper * user, 0, 1, of_user + steeper, of_item, 0, 0])
    return Intervals(weights, model.intervals.reach)


def _report_in_units(report: Report, unit: float) -> Report:
    """With its errors about as large as those of the ratings as they were given."""

    def scaled(section: dict[str, Any]) -> dict[str, Any]:
        errors = {name: value for name, value in section.items() if name.endswith(("rmse", "mae"))}
        return section | {name: np.multiply(value, unit).tolist() for name, value in errors.items() if value}

    whole = report.model_dump()
    whole["validation"]["by_activity"] = list(map(scaled, whole["validation"]["by_activity"]))
    return Report.model_validate(
        whole | {name: scaled(whole[name]) for name in ("validation", "convergence")}
    )


def _with_warnings(report: Report, units: ItemUnits, outcome: str) -> Report:
    suspects = [
        Suspect(
            role="item",
            number=item,
            finding=f"has ratings of about {_about(units.means[item], units.spreads[item])}, where the usual "
            f"item has {_about(units.usual_mean, units.usual_spread)}.",
        )
        for item in units.odd_items[:_MOST_NAMED].tolist()
    ]
    odd = "One is" if len(units.odd_items) == 1 else f"{len(units.odd_items):,} are"
    warning = f"The items seem to be in different units. {odd} far from the scale of the rest. {outcome}"
    return report.model_copy(update={"warnings": [warning, *report.warnings], "suspects": suspects})


def _about(mean: float, spread: float) -> str:
    decimals = max(1 - int(np.floor(np.log10(spread))), 0)
    return f"{mean:,.{decimals}f} ± {spread:,.{decimals}f}"
