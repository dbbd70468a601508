"""What a fit says about itself. The API serves these shapes as they are, so a released field stays."""

import json
from collections.abc import Callable, Mapping
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field
from pydantic.json_schema import SkipJsonSchema


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class DataSummary(_Section):
    """What the model was fitted on. With no rating, the figures of their scale are 0."""

    ratings: int
    events: int = 0
    users: int
    items: int
    mean: float
    stddev: float
    min: float
    max: float


class RankDetection(_Section):
    """What the Bethe Hessian of the centred ratings showed."""

    rank: int = Field(description="The number of negative eigenvalues: the tastes that stand out from noise.")
    beta: float | None = Field(description="The inverse temperature, per rating unit. Null if none fits.")
    eigenvalues: list[float] = Field(description="The lowest ones of the scaled Bethe Hessian, ascending.")
    density: float = Field(description="ε: ratings / √(users × items).")
    threshold: float = Field(description="The density that it takes to detect this rank, or rank 1 if none.")
    detectable_rank: int = Field(description="The highest rank that this density could reveal.")
    ratings_for_next_rank: int = Field(description="About how many more ratings would raise that by one.")


class CoveragePoint(_Section):
    nominal: float = Field(description="The share of ratings that an interval is meant to hold.")
    observed: float = Field(description="The share that it held.")


class ActivityError(_Section):
    """The error for users with a given number of ratings."""

    min_ratings: int
    max_ratings: int
    held_out: int = Field(description="The validation ratings of these users.")
    rmse: float
    baseline_rmse: float


class LatestValidation(_Section):
    """The latest ratings, each predicted from earlier ones alone. It is the error to expect in use."""

    ratings: int = Field(description="How many were predicted.")
    # Text, so that a report dumps to plain JSON values.
    since: str = Field(
        description="The time of the first, in ISO 8601. The model was fitted on those before it.",
        examples=["2025-03-14T09:30:00Z"],
        json_schema_extra={"format": "date-time"},
    )
    rmse: float
    mae: float
    baseline_rmse: float = Field(description="The RMSE of user and item biases that follow each new rating.")
    baseline_mae: float
    untimed_rmse: float = Field(description="The RMSE of the same predictions apart from time.")
    coverage: float | None = Field(description="The share inside their 90% interval.")
    newcomer_ratings: int = Field(description="How many were by users who had rated nothing before `since`.")
    newcomer_coverage: float | None = Field(description="`coverage`, of those alone.")


class Validation(_Section):
    """Scores on held-out ratings, from a fit that never saw them. Null where there are too few.

    Except in `latest`, the ratings are a random sample, and are predicted apart from time.
    """

    ratings: int = Field(default=0, description="How many were held out.")
    rmse: float | None = None
    mae: float | None = None
    baseline_rmse: float | None = Field(default=None, description="The RMSE of user and item biases alone.")
    baseline_mae: float | None = None
    coverage: float | None = Field(default=None, description="The share inside their 90% interval.")
    ndcg: float | None = Field(default=None, description="nDCG@10 of lists in the default order.")
    popular_ndcg: float | None = Field(default=None, description="nDCG@10 of the most chosen items.")
    calibration: list[CoveragePoint] = []
    by_activity: list[ActivityError] = []
    latest: LatestValidation | None = Field(default=None, description="Null without real dates.")


class ListScore(_Section):
    """Lists of ten, against what each user did next."""

    score: float = Field(description="`ndcg` less `penalty`.")
    ndcg: float = Field(
        description="nDCG@10: 1 if the list begins with all that they went on to choose and like."
    )
    penalty: float = Field(
        description="The same sum over listed items that they went on to rate low or dismiss."
    )
    coverage: float = Field(description="The share of the catalogue that is in any of these lists.")


class SignalShare(_Section):
    signal: str = Field(examples=["transitions"])
    share: float = Field(
        description="Its part in deciding the order of the best candidates. They add up to 1."
    )


class EventWorth(_Section):
    type: str = Field(examples=["purchase"])
    worth: float = Field(description="How much one says about a user's taste, where the usual action says 1.")
    amount_power: float = Field(description="An event's strength grows with its value to this power.")


class ListValidation(_Section):
    """How the lists did on held-out questions, by users whom the ranker did not learn from."""

    split: str = Field(
        description="`time`: the latest actions were held out. `random`: there were no real dates."
    )
    questions: int
    ranker: str = Field(description="`learned`, or `fixed` where there was too little to learn from.")
    model: ListScore
    popular: ListScore
    trending: ListScore | None = Field(description="Null where there were no real dates.")
    signals: list[SignalShare] = Field(description="The largest share first.")


class Convergence(_Section):
    """How the solver's last run went."""

    sweeps: int
    converged: bool = Field(description="False if it stopped at `max_sweeps`.")
    train_rmse: list[float] = Field(description="The error on the fitted ratings after each sweep.")


class Suspect(_Section):
    """A warning about one user or item, which gets its id only when it is shown."""

    role: Literal["user", "item"]
    number: int  # an index in the core, and a key in the store
    finding: str  # the sentence without its subject


class Report(_Section):
    algorithm: str = Field(description="The one that made U and V. With no rating to fit, it is `svd`.")
    rank: int = Field(description="The columns of U and V.")
    regularization: float | None = Field(description="λ in rating units. Null if the algorithm has none.")
    seconds: float
    data: DataSummary
    rank_detection: RankDetection
    validation: Validation
    convergence: Convergence
    lists: ListValidation | None = Field(default=None, description="Null where too little could be held out.")
    event_types: list[EventWorth] = Field(default=[], description="What the fit learned of each.")
    events_inform_ratings: bool = Field(default=False, description="Whether they help to predict ratings.")
    time_informs_ratings: bool = Field(default=False, description="Whether predicted ratings follow time.")
    carried_over: list[str] = Field(
        default=[],
        description="The fields that a warm refit took from an earlier fit, and did not measure again.",
        examples=[["lists", "validation.latest"]],
    )
    changes_since_cold_start: int = Field(
        default=0,
        description="0 for a fit from nothing. Otherwise it started from an earlier model, and is validated "
        "only on ratings newer than that one.",
    )
    warnings: list[str]
    # How many wild ratings each of their main senders has. A stored report holds no id, so that a user who is
    # erased is gone from it too. The core gives indices here, and the store keeps keys.
    wild_senders: SkipJsonSchema[dict[int, int]] = Field(default={}, exclude=True, repr=False)
    suspects: SkipJsonSchema[list[Suspect]] = Field(default=[], exclude=True, repr=False)

    def naming_suspects(self, id_of: Callable[[Suspect], object]) -> Self:
        """With a warning for each that still has an id."""
        named = [
            f"The {each.role} {json.dumps(str(name), ensure_ascii=False)} {each.finding}"
            for each in self.suspects
            if (name := id_of(each)) is not None
        ]
        return self.model_copy(update={"warnings": [*self.warnings, *named], "suspects": []})

    def naming(self, ids: Mapping[int, object]) -> Self:
        """With the senders in the first warning, which is the one about wild ratings."""
        names = [
            f"{json.dumps(str(ids[user]), ensure_ascii=False)} ({count:,})"
            for user, count in self.wild_senders.items()
            if user in ids
        ]
        if not names:
            return self
        first = f"{self.warnings[0]} The most came from {', '.join(names)}."
        return self.model_copy(update={"warnings": [first, *self.warnings[1:]], "wild_senders": {}})


class Standing(_Section):
    """One algorithm's result in a comparison: its scores, or the reason why it has none."""

    algorithm: str
    rmse: float | None = None
    mae: float | None = None
    seconds: float
    rank: int | None = None
    regularization: float | None = None
    error: str | None = None


class Comparison(_Section):
    """Algorithms on one validation split, lowest RMSE first."""

    baseline_rmse: float
    standings: list[Standing]
