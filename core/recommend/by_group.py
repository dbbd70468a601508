"""Ranking products that come in variants: a source ranks the leaders, and each passes its score on."""

from dataclasses import replace

import numpy as np

from ..arrays import Integers, Mask
from ..feedback.fatigue import Exposures
from .adjusting import ItemKeys
from .live.variants import Variants
from .query import Query
from .rules import Boost, Ranked, Rules, Source, Veto
from .spec import ListSpec

# Of a score, for each place in its group: enough to order the variants, and too little to pass another item.
_STEP = 1e-12


def in_leaders(variants: Variants, query: Query, spec: ListSpec) -> tuple[Query, ListSpec]:
    """The same request, for a source."""
    if spec.rules.boosts:
        boosts = [Boost(variants.leaders_among(items), factor) for items, factor in spec.rules.boosts]
        spec = spec._replace(rules=replace(spec.rules, boosts=boosts))
    return query._replace(items=variants.leaders_of(query.items)), spec


def with_variants(source: Source, variants: Variants, had: Integers, allowed: Mask, width: int) -> Ranked:
    """A `Source` of the allowed variants. The one that the user `had` is first, and then the most chosen."""
    leaders, scores = source(variants.leaders_among(allowed), width)
    items, sets, places = variants.pools.members_of(leaders)
    scores = scores[sets] - _STEP * abs(scores[sets]) * np.where(np.isin(items, had), 0, places + 1)
    return Ranked(items[allowed[items]], scores[allowed[items]])


def best_variants(source: Source, variants: Variants, rules: Rules, allowed: Mask, width: int) -> Ranked:
    """A `Source` with one item of a group, or else a product that was passed over would change size."""
    found = source(allowed, width)
    order = np.argsort(-rules.boost(found).scores, kind="stable")
    best = order[np.unique(variants.groups.names[found.items[order]], return_index=True)[1]]
    if rules.cap is None:  # A cap may yet call for another variant. A placement's trial must not.
        allowed[np.delete(found.items, best)] = False
    return Ranked(found.items[best], found.scores[best])


def exposures_of_groups(exposures: Exposures, variants: Variants, keys: ItemKeys) -> Exposures:
    """Whoever has passed over one variant has passed over them all."""
    items = keys.indices_of(exposures.keys)
    names, groups = np.unique(variants.groups.names[items[items >= 0]], return_inverse=True)
    amounts = np.bincount(groups, exposures.amounts[items >= 0], len(names)).astype(np.float64)
    members, sets, _ = variants.groups.members_of(names)
    order = np.argsort(keys.keys[members])
    return Exposures(keys.keys[members[order]].astype(exposures.keys.dtype), amounts[sets[order]])


def veto_whole_groups(veto: Veto, variants: Variants, items: Integers) -> Mask:
    siblings, names = variants.with_siblings(items), variants.groups.names
    return np.isin(names[items], names[siblings[veto(siblings)]])
