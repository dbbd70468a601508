"""Starting, reading and stopping an experiment."""

from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from rankfill._core.feedback.confidence import (
    Lift,
    Sample,
    compare_preferences,
    compare_split,
    sizes_fit_shares,
    winner,
)

from ...errors import ConflictError, InvalidInputError
from ...fields import Name
from ...store.db.state import changing
from ...store.events.types import types_in_use
from ...store.lists.members import IN_SEVERAL_ARMS, OutcomeCount, count_outcomes
from ...store.placements import experiments, placements
from ...store.placements.experiments import StoredExperiment
from ..filters import parse_filter
from ..results import NextCursor
from ..view import View
from .ledger import Ledger
from .placements import check_options
from .settings import Design, PlacementOptions, PlacementSettings

# Leaving out more than this share of the users is worth a warning, since they may not be like the rest.
_NOTABLE_SHARE = 0.05
# Results that are further behind than this say so. A stop waits as long for them.
_SECONDS_BEHIND = 5


class NewExperiment(Design):
    name: Name = Field(examples=["trend-or-taste"])
    placement: Name = Field(examples=["home"])


class ArmResult(BaseModel):
    name: str = Field(examples=["taste"])
    share: float = Field(examples=[1])
    options: PlacementOptions = Field(examples=[{"order": "relevance"}])
    learn: bool | None
    exploration: float | None
    own_list: bool = Field(examples=[False])
    users: int = Field(examples=[1987])
    lists: int = Field(examples=[6033])
    per_user: float = Field(
        description="The metric's mean. With interleaving, the share of users who took more of its items.",
        examples=[0.52],
    )


class ArmComparison(BaseModel):
    """All three figures are null while counts are tiny, or the control's is zero."""

    arm: str = Field(examples=["taste"])
    lift: float | None = Field(description="Relative to the control: 0.27 is 27% more.", examples=[0.27])
    low: float | None = Field(
        description="With `high`, an interval that holds 95% of the time, however often one looks.",
        examples=[0.09],
    )
    high: float | None = Field(examples=[0.45])


class _Results(BaseModel):
    winner: str | None = Field(
        description="An arm that is surely better than the control, or the control if all are surely worse.",
        examples=["taste"],
    )
    warnings: list[str] = Field(examples=[[]])
    arms: list[ArmResult]
    comparisons: list[ArmComparison]
    adopted: str | None = Field(
        default=None, description="The arm that the placement took on when it stopped."
    )


class Experiment(_Results):
    name: str = Field(examples=["trend-or-taste"])
    placement: str = Field(examples=["home"])
    method: str = Field(examples=["split"])
    goal: str | None = Field(examples=["purchase"])
    metric: str = Field(examples=["count"])
    status: Literal["running", "stopped"]
    started_at: datetime
    stopped_at: datetime | None


class Experiments(BaseModel):
    experiments: list[Experiment]
    next_cursor: NextCursor


def start(ledger: Ledger, view: View, new: NewExperiment) -> Experiment:
    if new.metric == "revenue" and new.goal not in ledger.revenue_types:
        raise InvalidInputError(
            f"Events of the type {new.goal!r} have no revenue. Those in RANKFILL_REVENUE_TYPES do: "
            f"{', '.join(sorted(ledger.revenue_types))}."
        )
    for number, arm in enumerate(new.arms):
        check_options(view, arm.options, f"arms[{number}].options")
    design = new.model_dump(mode="json", exclude={"name", "placement"})
    stored = experiments.start_experiment(ledger.database, new.name, new.placement, design)
    return _with_results(stored, dict(_results(new, [])))


def read(ledger: Ledger, name: str) -> Experiment:
    with ledger.database.reading() as connection:
        stored = experiments.find_experiment(connection, name)
    return _describe(ledger, stored)


def read_page(ledger: Ledger, limit: int, before: int | None = None) -> Experiments:
    rows = experiments.list_experiments(ledger.database, limit + 1, before)
    cursor = str(rows[limit - 1].id) if len(rows) > limit else None
    return Experiments(experiments=[_describe(ledger, row) for row in rows[:limit]], next_cursor=cursor)


def stop(ledger: Ledger, name: str, adopt: str | None) -> Experiment:
    """To stop it again in the same way changes nothing, so a retry is safe."""
    ledger.catch_up(_SECONDS_BEHIND)
    result = read(ledger, name)
    with changing(ledger.database) as change:
        stored = experiments.find_experiment(change.connection, name)
        if stored.result is not None:
            if adopt not in (None, stored.result["adopted"]):
                raise ConflictError(
                    f"The experiment {name!r} has stopped already. Edit its placement instead."
                )
        else:
            if adopt is not None:
                settings = placements.find_placement(change.connection, stored.placement).settings
                placements.set_settings(
                    change, stored.placement, _adopt(stored, adopt, settings).model_dump(mode="json")
                )
            frozen = result.model_dump(mode="json", include=set(_Results.model_fields)) | {"adopted": adopt}
            experiments.freeze_experiment(change, name, frozen)
    return read(ledger, name)


def _describe(ledger: Ledger, stored: StoredExperiment) -> Experiment:
    if stored.result is not None:
        return _with_results(stored, stored.result)
    design, counts = Design.model_validate(stored.design), count_outcomes(ledger.lists, stored.id)
    results = _results(design, counts)
    if design.goal is not None and counts and not any(each.outcome for each in counts):
        with ledger.database.reading() as connection:
            if design.goal not in types_in_use(connection):
                results.warnings.append(
                    f"The goal is {design.goal!r}, but the store has no event of that type."
                )
    if (behind := ledger.seconds_behind()) > _SECONDS_BEHIND:
        results.warnings.append(f"Crediting is behind, so the last {behind:,.0f} seconds are not counted.")
    return _with_results(stored, dict(results))


def _with_results(stored: StoredExperiment, results: dict[str, Any]) -> Experiment:
    design = Design.model_validate(stored.design)
    return Experiment(
        **results,
        **design.model_dump(exclude={"arms"}),
        name=stored.name,
        placement=stored.placement,
        status="running" if stored.stopped_at is None else "stopped",
        started_at=datetime.fromtimestamp(stored.started_at, UTC),
        stopped_at=None if stored.stopped_at is None else datetime.fromtimestamp(stored.stopped_at, UTC),
    )


def _adopt(stored: StoredExperiment, name: str, settings: dict[str, object]) -> PlacementSettings:
    arms = {arm.name: arm for arm in Design.model_validate(stored.design).arms}
    if name not in arms:
        raise InvalidInputError(f"There is no arm {name!r} to adopt. The arms are {', '.join(arms)}.")
    if arms[name].own_list:
        raise InvalidInputError(
            f"The arm {name!r} serves your site's own list, so it has no settings to adopt."
        )
    try:
        adopted = arms[name].laid_over(PlacementSettings.model_validate(settings))
        for text in adopted.options.to_options().filters:
            parse_filter(text)
    except (ValidationError, InvalidInputError) as error:
        reason = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error.detail
        raise InvalidInputError(
            f"The options of {name!r} and of its placement are too much together: {reason}"
        ) from None
    return adopted


def _results(design: Design, counts: list[OutcomeCount]) -> _Results:
    names, warnings = [arm.name for arm in design.arms], []
    is_interleaved = design.method == "interleave"
    # Everyone sees both arms of an interleaving, and is kept under the first.
    theirs = [
        [each for each in counts if each.arm == (0 if is_interleaved else arm)] for arm in range(len(names))
    ]
    samples = [
        Sample(*np.array([(each.outcome, each.users) for each in rows], float).reshape(-1, 2).T)
        for rows in theirs
    ]
    lifts: list[Lift | None]
    if is_interleaved:
        everyone = samples[0]
        wins = [int(everyone.users[side * everyone.outcomes > 0].sum()) for side in (-1, 1)]
        means = [count / max(everyone.size, 1) for count in wins]
        lifts = [compare_preferences(wins[0], wins[1], int(everyone.size))]
    else:
        means, lifts = [sample.mean for sample in samples], compare_split(samples)
        if not sizes_fit_shares([sample.size for sample in samples], [arm.share for arm in design.arms]):
            warnings.append(
                "The arms' sizes do not fit their shares, so do not trust the result. Something other than "
                "chance decides who is counted, such as lists that fail or are dropped in one arm."
            )
    left_out = sum(each.users for each in counts if each.arm == IN_SEVERAL_ARMS)
    if left_out > _NOTABLE_SHARE * sum(each.users for each in counts):
        warnings.append(f"{left_out:,} users are left out, since a merge put them in more than one arm.")
    best = winner(lifts)
    return _Results(
        winner=None if best is None else names[best],
        warnings=warnings,
        arms=[
            ArmResult(
                **dict(arm), users=int(sample.size), lists=sum(each.lists for each in rows), per_user=mean
            )
            for arm, sample, rows, mean in zip(design.arms, samples, theirs, means, strict=True)
        ],
        comparisons=[
            ArmComparison(arm=name, **(lift._asdict() if lift else dict.fromkeys(Lift._fields)))
            for name, lift in zip(names[1:], lifts, strict=True)
        ],
    )
