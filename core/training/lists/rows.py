"""What content, groups and properties add to the rows of a factor model, once the solver has made them."""

from dataclasses import replace

import numpy as np

from ...data.dataset import Dataset
from ...data.groups import FittedGroups
from ...model.factor_model import FactorModel
from ...recommend.list_model import ListModel
from ...recommend.users.priors import with_priors
from .signals import with_content_rows


def with_side_information(model: FactorModel, lists: ListModel, dataset: Dataset) -> FactorModel:
    model = _with_pooled_rows(with_content_rows(model, lists), lists.groups)
    return with_priors(model, lists.user_priors, dataset.user_properties)


def _with_pooled_rows(model: FactorModel, groups: FittedGroups) -> FactorModel:
    """Each variant moves to the mean of its group, as far as the group has more ratings than it has."""
    if not len(groups) or not model.rating_count:
        return model
    items, leaders = model.items, groups.leaders[: len(model.items)]
    rows = np.column_stack((items.factors, items.bias))
    sums, totals = np.zeros_like(rows), np.bincount(leaders, items.count)[leaders, None]
    np.add.at(sums, leaders, rows * items.count[:, None])
    pull = (totals - items.count[:, None]) / np.maximum(totals, 1)
    rows += (pull * (sums[leaders] / np.maximum(totals, 1) - rows)).astype(rows.dtype)
    return replace(model, items=replace(items, factors=rows[:, :-1].copy(), bias=rows[:, -1].copy()))
