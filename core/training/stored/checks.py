"""Kernels check no bounds, so every index and width that they will follow is checked as a model is opened."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Integers
from ...kernels.lists.network import UNITS_AT_ONCE
from ...kernels.rows import Rows
from ...model.factor_model import FactorModel
from ...recommend.list_model import ListModel
from ...recommend.ranker import Network
from ..trained import TrainedModel


def is_consistent(trained: TrainedModel) -> bool:
    model, lists = trained.factor_model, trained.list_model
    checks = (
        _factors(model),
        _signals(lists, model),
        _trend(lists, len(model.items)),
        _network(lists.ranker.network),
    )
    return all(all(each) for each in checks)


def _factors(model: FactorModel) -> Iterator[bool]:
    for side in (model.users, model.items, model.unknown_user, model.unknown_item):
        yield side.factors.shape == (len(side), model.rank)
        yield side.count.shape == side.noise.shape == side.bias.shape


def _signals(lists: ListModel, model: FactorModel) -> Iterator[bool]:
    signals, size = lists.signals, len(model.items)
    yield len(signals.popularity.order) == len(signals.popularity.counts) == size
    yield _is_below(signals.popularity.order, size)
    ways = signals.transitions.after, signals.transitions.before, signals.transitions.around
    for rows in (signals.item_weights.rows, signals.cooccurrence.rows, signals.next_item.rows, *ways):
        yield len(rows) in (0, size) and _is_sound(rows, len(rows))
    yield len({len(rows) for rows in ways}) == 1
    low_rank, content = signals.low_rank, signals.content
    yield len(low_rank.vectors) == len(low_rank.counts) == len(low_rank.directions) in (0, size)
    terms, by_item, by_term = len(content.vocabulary), content.vectors.by_item, content.vectors.by_term
    yield len(by_item) == len(content.digests) and _is_sound(by_item, terms)
    yield len(by_term) == len(content.to_tastes) == terms and _is_sound(by_term, len(by_item))
    yield lists.term_effects.shape in ((0, 0), (terms, model.rank + 1))


def _trend(lists: ListModel, size: int) -> Iterator[bool]:
    trend = lists.trend
    yield len(trend.levels) <= size + size // 8 and len(trend.marks) > 1
    yield trend.levels.shape[1] == len(trend.half_lives) == len(trend.clocks) - 1 == 3


def _network(network: Network) -> Iterator[bool]:
    width = len(network.inputs.rows) + 1
    for layer in (network.first, network.second, network.output) if len(network.first.biases) else ():
        yield layer.weights.shape == (width, len(layer.biases)) and len(layer.biases) % UNITS_AT_ONCE == 0
        width = len(layer.biases)


def _is_sound(rows: Rows, width: int) -> bool:
    return bool(
        rows.starts[0] == 0
        and rows.starts[-1] == len(rows.columns) == len(rows.values)
        and np.all(np.diff(rows.starts) >= 0)
        and _is_below(rows.columns, width)
    )


def _is_below(indices: Integers, size: int) -> bool:
    return bool(indices.min(initial=0) >= 0 and indices.max(initial=-1) < size)
