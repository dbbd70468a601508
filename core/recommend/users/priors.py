"""What a user's properties say of their factors and bias, before their ratings say more."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...data.property_regression import PropertyRegression
from ...data.user_properties import UserProperties
from ...model.factor_model import FactorModel
from ...model.profiles import Profiles

_FEWEST_RATINGS = 3  # of a user who is learned from: with fewer, their row is mostly the prior
_SAMPLED_ITEMS = 200  # enough to tell how large their factors usually are


def fit_priors(known: UserProperties | None, model: FactorModel, seed: int) -> PropertyRegression:
    if known is None or not model.rating_count:
        return PropertyRegression()
    users = model.users
    targets, is_used = np.column_stack((users.factors, users.bias)), users.count >= _FEWEST_RATINGS
    return PropertyRegression.fit(known, targets, is_used, seed)


def with_priors(model: FactorModel, priors: PropertyRegression, known: UserProperties | None) -> FactorModel:
    """The same for the fitted users as `with_prior` does for one who is folded in."""
    if known is None or not priors:
        return model
    shifts = priors.terms.matrix(known, len(model.users)) @ priors.effects
    return replace(model, users=_shifted(model, model.users, shifts))


def with_prior(
    model: FactorModel, priors: PropertyRegression, row: Profiles, properties: UserProperties
) -> Profiles:
    return row if (shift := priors.predict(properties)) is None else _shifted(model, row, shift[None])


def _shifted(model: FactorModel, rows: Profiles, shifts: Floats) -> Profiles:
    """A posterior mean moves with its prior's, by the prior's share of the precision."""
    # A rating adds the square of a usual item's factor to that factor's precision, and 1 to the bias's.
    usual = model.items.factors[:: len(model.items) // _SAMPLED_ITEMS + 1]
    per_rating, prior = np.append(np.mean(usual**2, axis=0), 1), model.prior.precision.diagonal()
    shifts = (shifts * prior / (prior + rows.count[:, None] * per_rating + 1e-12)).astype(rows.factors.dtype)
    return replace(rows, factors=rows.factors + shifts[:, :-1], bias=rows.bias + shifts[:, -1])
