"""The name under which each array of a model is stored, and the path of fields that leads to it.

The names on the left are the format, and never change. When a field is renamed, change the right side alone.
Each signal names its own arrays in the same way, in its `stored`.
"""

from collections.abc import Mapping

from ...data.property_regression import stored_names
from ...recommend.signals.storage import names_of_rows
from ...recommend.signals.table import SIGNALS

_FORMAT_1 = {
    "scale.mean": "factor_model.scale.mean",
    "scale.spread": "factor_model.scale.spread",
    "scale.low": "factor_model.scale.low",
    "scale.high": "factor_model.scale.high",
    "users.factors": "factor_model.users.factors",
    "users.bias": "factor_model.users.bias",
    "users.count": "factor_model.users.count",
    "users.noise": "factor_model.users.noise",
    "items.factors": "factor_model.items.factors",
    "items.bias": "factor_model.items.bias",
    "items.count": "factor_model.items.count",
    "items.noise": "factor_model.items.noise",
    "unknown_user.factors": "factor_model.unknown_user.factors",
    "unknown_user.bias": "factor_model.unknown_user.bias",
    "unknown_user.count": "factor_model.unknown_user.count",
    "unknown_user.noise": "factor_model.unknown_user.noise",
    "unknown_item.factors": "factor_model.unknown_item.factors",
    "unknown_item.bias": "factor_model.unknown_item.bias",
    "unknown_item.count": "factor_model.unknown_item.count",
    "unknown_item.noise": "factor_model.unknown_item.noise",
    "prior.precision": "factor_model.prior.precision",
    "prior.mean": "factor_model.prior.mean",
    "prior.activity": "factor_model.prior.activity",
    "prior.hints": "factor_model.prior.hints",
    "item_shrinkage": "factor_model.item_shrinkage",
    "train_variance": "factor_model.train_variance",
    "uncertainty.weights": "factor_model.intervals.weights",
    "uncertainty.reach": "factor_model.intervals.reach",
    "ranker.blend.popularity": "list_model.ranker.fixed.popularity",
    "ranker.blend.emphasis": "list_model.ranker.fixed.emphasis",
    "ranker.good_rating": "list_model.liking.good_rating",
    "ranker.softness": "list_model.liking.softness",
}

_ADDED_IN_FORMAT_2 = {
    "liking.poor_rating": "list_model.liking.poor_rating",
    "ranker.fixed.others": "list_model.ranker.fixed.others",
    "ranker.fixed.trend": "list_model.ranker.fixed.trend",
    "ranker.fixed.order": "list_model.ranker.fixed.order",
    "network.inputs.names": "list_model.ranker.network.inputs.names",
    "network.inputs.units": "list_model.ranker.network.inputs.units",
    "network.inputs.lows": "list_model.ranker.network.inputs.lows",
    "network.inputs.highs": "list_model.ranker.network.inputs.highs",
    "network.first.weights": "list_model.ranker.network.first.weights",
    "network.first.biases": "list_model.ranker.network.first.biases",
    "network.second.weights": "list_model.ranker.network.second.weights",
    "network.second.biases": "list_model.ranker.network.second.biases",
    "network.output.weights": "list_model.ranker.network.output.weights",
    "network.output.biases": "list_model.ranker.network.output.biases",
    "ranker.content_emphasis": "list_model.ranker.content_emphasis",
    "worth.by_kind": "list_model.event_weights.by_kind",
    "worth.amount_powers": "list_model.event_weights.amount_powers",
    "trend.half_lives": "list_model.trend.half_lives",
    "trend.levels": "list_model.trend.levels",
    "trend.clocks": "list_model.trend.clocks",
    "trend.marks": "list_model.trend.checkpoints",
    "event_types": "list_model.event_types",
    "dated": "list_model.has_times",
    "events_inform_ratings": "list_model.events_inform_ratings",
    "term_effects": "list_model.term_effects",
    "user_tastes": "user_tastes",
}

_ADDED_IN_FORMAT_3 = {
    **stored_names("user_priors", "list_model.user_priors"),
    "groups.leaders": "list_model.groups.leaders",
    "groups.counts": "list_model.groups.counts",
    **{f"baskets.{name}": f"list_model.baskets.{name}" for name in ("types", "cells", "usual", "shares")},
    **names_of_rows("baskets.contents", "list_model.baskets.contents"),
    **names_of_rows("baskets.holders", "list_model.baskets.holders"),
    "counted_actions": "list_model.counted_actions",
    "ranker.dislikes_spread": "list_model.ranker.dislikes_spread",
    "first_ratings": "list_model.first_ratings",
    "time.weights": "factor_model.time.weights",
    "time.users.starts": "factor_model.time.users.starts",
    "time.users.times": "factor_model.time.users.times",
    "time.users.residuals": "factor_model.time.users.residuals",
    "time.users.ratings": "factor_model.time.users.ratings",
    "time.items.starts": "factor_model.time.items.starts",
    "time.items.times": "factor_model.time.items.times",
    "time.items.residuals": "factor_model.time.items.residuals",
    "time.items.counts": "factor_model.time.items.counts",
    "time.item_totals": "factor_model.time.item_totals",
    "time.present": "factor_model.time.present",
    "time.among.weights": "factor_model.time.among.weights",
    "time.among.reach": "factor_model.time.among.reach",
    "time.ahead.weights": "factor_model.time.ahead.weights",
    "time.ahead.reach": "factor_model.time.ahead.reach",
    "trend.votes.voters": "list_model.trend.votes.voters",
    "trend.votes.items": "list_model.trend.votes.items",
    "trend.votes.weights": "list_model.trend.votes.weights",
    "trend.votes.before": "list_model.trend.votes.before",
}

_ADDED_IN = {1: _FORMAT_1, 2: _ADDED_IN_FORMAT_2, 3: _ADDED_IN_FORMAT_3}


def latest_format() -> int:
    return max(*_ADDED_IN, *(version for kind in SIGNALS.values() for version in kind.stored))


def names_beside_signals(version: int) -> dict[str, str]:
    return _names_up_to(version, _ADDED_IN, "")


def names_by_signal(version: int) -> list[dict[str, str]]:
    return [
        _names_up_to(version, kind.stored, f"list_model.signals.{name}.") for name, kind in SIGNALS.items()
    ]


def _names_up_to(version: int, added_in: Mapping[int, Mapping[str, str]], prefix: str) -> dict[str, str]:
    return {
        name: prefix + path
        for since, names in added_in.items()
        if since <= version
        for name, path in names.items()
    }
