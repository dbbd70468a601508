"""Kernels check no bounds, so every index and width that they will follow is checked as a model is opened."""

from collections.abc import Iterator

from ...kernels.lists.network import UNITS_AT_ONCE
from ...model.factor_model import FactorModel
from ...recommend.list_model import ListModel
from ...recommend.ranker import Network
from ...recommend.signals.storage import is_below
from ..trained import TrainedModel


def is_consistent(trained: TrainedModel) -> bool:
    model, lists = trained.factor_model, trained.list_model
    checks = (
        _factors(model),
        [model.time.is_consistent(len(model.items))],
        lists.signals.checks(len(model.items)),
        [len(lists.counted_actions) in (0, len(model.items))],
        _term_effects(lists, model),
        _trend(lists, len(model.items)),
        _occasions(lists, model),
        _network(lists.ranker.network),
    )
    return all(all(each) for each in checks)


def _factors(model: FactorModel) -> Iterator[bool]:
    for side in (model.users, model.items, model.unknown_user, model.unknown_item):
        yield side.factors.shape == (len(side), model.rank)
        yield side.count.shape == side.noise.shape == side.bias.shape


def _term_effects(lists: ListModel, model: FactorModel) -> Iterator[bool]:
    yield lists.term_effects.shape in ((0, 0), (len(lists.signals.content.vocabulary), model.rank + 1))


def _trend(lists: ListModel, size: int) -> Iterator[bool]:
    trend = lists.trend
    yield len(trend.levels) <= size + size // 8 and len(trend.checkpoints) > 1
    yield trend.levels.shape[1] == len(trend.half_lives) == len(trend.clocks) - 1 == 3
    votes = trend.votes
    yield (votes.weights.shape, votes.before.shape) == ((len(votes), 4), (len(votes), 2, 3))
    yield len(votes.items) == len(votes) and is_below(votes.items, len(trend.levels))


def _occasions(lists: ListModel, model: FactorModel) -> Iterator[bool]:
    groups, described = lists.groups, max(len(model.items), len(lists.signals.content.digests))
    yield len(groups.counts) == len(groups) <= described and is_below(groups.leaders, len(groups))
    yield lists.user_priors.is_sound(model.rank + 1) and lists.baskets.is_sound(len(model.items))


def _network(network: Network) -> Iterator[bool]:
    width = len(network.inputs.rows) + 1
    for layer in (network.first, network.second, network.output) if len(network.first.biases) else ():
        yield layer.weights.shape == (width, len(layer.biases)) and len(layer.biases) % UNITS_AT_ONCE == 0
        width = len(layer.biases)
