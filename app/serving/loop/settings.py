"""What a placement and an experiment are set up with."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from ...fields import Body, EventType, Name
from ...limits import MAX_ARMS, MAX_PROPERTIES, MAX_PROPERTY_NAME_LENGTH
from ..options import DEFAULTS, USES, Boost, ListOptions, StoredText, derive_model

# One place in ten at most. Much of that is used only where trials pay.
_USUAL_EXPLORATION = 0.1

_PropertyNames = Annotated[
    list[Annotated[str, Field(max_length=MAX_PROPERTY_NAME_LENGTH)]], Field(max_length=MAX_PROPERTIES)
]
_Exploration = Annotated[
    float,
    Field(
        ge=0,
        le=1,
        description="The largest share of places that may go to items which are being tried.",
    ),
]
_Learn = Annotated[
    bool, Field(description="False only records: the list is the one that its options give anyway.")
]


class _StoredOptions(Body):
    """Defaults for a request's options. The `filter`, `tag` and `exclude` of both hold."""

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        ListOptions.model_validate(
            {name: value for name, value in self.given.items() if name in ("boost", "order")}
        )
        return self

    @model_serializer(mode="wrap")
    def _as_given(self, serialize: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """A default that was spelled out would override. With no return type, the schema stays."""
        return {name: value for name, value in serialize(self).items() if name in self.model_fields_set}

    @property
    def given(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.model_fields_set}

    def to_options(self, *, for_similar: bool = False, as_stored: bool = True) -> ListOptions:
        """Without those that the kind of list does not take."""
        given = {
            name: value for name, value in self.given.items() if USES[name].for_similar or not for_similar
        }
        if as_stored:
            given |= {
                name: StoredText(given[name]) for name in ("filter", "cap") if given.get(name) is not None
            }
            if "boost" in given:
                given["boost"] = [
                    Boost.model_construct(filter=StoredText(each.filter), factor=each.factor)
                    for each in given["boost"]
                ]
        return DEFAULTS.model_copy(update=given)


if TYPE_CHECKING:
    PlacementOptions = _StoredOptions
else:
    PlacementOptions = derive_model(
        "PlacementOptions",
        _StoredOptions,
        lambda use: use.is_stored,
        {"with_properties": bool | _PropertyNames},
    )
    PlacementOptions.__doc__ = _StoredOptions.__doc__


class PlacementSettings(Body):
    options: PlacementOptions = Field(
        default_factory=PlacementOptions, examples=[{"k": 8, "filter": "in_stock = true"}]
    )
    learn: _Learn = True
    exploration: _Exploration = _USUAL_EXPLORATION
    impressions: Literal["served", "reported"] = Field(
        default="served",
        description="With `served` a list counts as shown. With `reported` only what `POST /v1/impressions` "
        "names does, or an action with its `list`.",
    )


class Arm(Body):
    """It overrides the placement and the request, though every `filter`, `tag` and `exclude` holds."""

    name: Name = Field(examples=["taste"])
    share: float = Field(
        default=1, ge=1e-6, le=1e6, description="Of the users, relative to the other arms' shares."
    )
    options: PlacementOptions = Field(default_factory=PlacementOptions)
    learn: _Learn | None = None
    exploration: _Exploration | None = None
    own_list: bool = Field(
        default=False, description="Serve the request's `own_list` in place of Rankfill's."
    )

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if self.own_list and (self.options.given or self.learn is not None or self.exploration is not None):
            raise ValueError("an `own_list` arm takes no `options`, `learn` or `exploration`")
        return self

    def laid_over(self, below: PlacementSettings) -> PlacementSettings:
        """What a placement becomes when it adopts this arm."""
        merged = self.options.to_options(as_stored=False).over(below.options.to_options(as_stored=False))
        options = {name: value for name, value in merged.given.items() if name != "filter"}
        options |= {name: list(dict.fromkeys(value)) for name, value in options.items() if USES[name].adds_up}
        # Each has been read on its own, so the brackets hold.
        if filters := list(dict.fromkeys(merged.filters)):
            options["filter"] = (
                filters[0] if len(filters) == 1 else " AND ".join(f"({each})" for each in filters)
            )
        if merged.order == "rating":
            options.pop("boost", None)
        own = {name: value for name in ("learn", "exploration") if (value := getattr(self, name)) is not None}
        return PlacementSettings.model_validate(dict(below) | own | {"options": options})


class Design(Body):
    method: Literal["split", "interleave"] = Field(
        default="split",
        description="`split` keeps each user in one arm. `interleave` merges the lists of two arms, and "
        "counts whose items each user took more of.",
    )
    goal: EventType | None = Field(
        default=None,
        description="The type of event to count, from each user's first list on. Without one, what they take "
        "from the placement's lists is counted.",
    )
    metric: Literal["count", "revenue"] = Field(default="count", description="What to sum of the goal.")
    arms: list[Arm] = Field(
        min_length=2,
        max_length=MAX_ARMS,
        description="The first is the control.",
        examples=[[{"name": "trend", "options": {"order": "trending"}}, {"name": "taste"}]],
    )

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        is_interleaved = self.method == "interleave"
        for is_wrong, remedy in (
            (len({arm.name for arm in self.arms}) < len(self.arms), "each arm needs a name of its own"),
            (
                self.metric == "revenue" and self.goal is None,
                "`metric=revenue` needs a `goal`, such as purchase",
            ),
            (is_interleaved and len(self.arms) != 2, "`interleave` takes two arms"),
            (is_interleaved and self.goal is not None, "`interleave` counts takes, so it has no `goal`"),
            (
                is_interleaved and self.arms[0].share != self.arms[1].share,
                "`interleave` takes equal shares",
            ),
        ):
            if is_wrong:
                raise ValueError(remedy)
        return self
