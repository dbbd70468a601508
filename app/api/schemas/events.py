from datetime import datetime
from typing import Annotated, Self

from pydantic import BaseModel, Field, Tag
from typing_extensions import TypeAliasType

from ...fields import Body, EventType, EventValue, Id, Timestamp
from ...ids import DEFAULT_EVENT_TYPE
from ...limits import MAX_BATCH
from ...serving.results import NextCursor
from ...store.events.records import StoredEvent
from ...timestamps import UNSTAMPED, to_datetime
from .credit import ListId, Revenue
from .fields import MANY, ONE, ONE_OR_MANY


class NewEvent(Body):
    user: Id = Field(examples=["ada"])
    item: Id = Field(examples=["alien"])
    type: EventType = Field(
        default=DEFAULT_EVENT_TYPE,
        description="Your own word for what happened. Only `dismiss` is reserved: it keeps the item out of "
        "the user's lists.",
        examples=["purchase"],
    )
    value: EventValue = Field(default=1, examples=[2])
    timestamp: Timestamp | None = Field(
        default=None,
        description="ISO 8601 or epoch seconds. Without it the event is stamped now, and is always new.",
        examples=["2024-01-31T12:00:00Z"],
    )
    list_id: ListId = None
    revenue: Revenue = None


NewEvents = TypeAliasType(
    "NewEvents",
    Annotated[
        Annotated[NewEvent, Tag(ONE)] | Annotated[list[NewEvent], Field(max_length=MAX_BATCH), Tag(MANY)],
        ONE_OR_MANY,
    ],
)


class EventsWritten(BaseModel):
    accepted: int = Field(description="The valid rows, repeats included.", examples=[1])
    repeated: int = Field(
        description="Those of them that replaced an event of the same user, item, type and timestamp.",
        examples=[0],
    )


class UserEvent(BaseModel):
    item: str = Field(examples=["alien"])
    title: str | None = Field(examples=["Alien (1979)"])
    type: str = Field(examples=["purchase"])
    value: float = Field(examples=[2])
    timestamp: datetime | None = Field(description="Null for an event that was imported without a date.")

    @classmethod
    def of(cls, event: StoredEvent) -> Self:
        at = event.place.timestamp
        timestamp = None if at == UNSTAMPED else to_datetime(at)
        return cls(
            item=event.item, title=event.title, type=event.type, value=event.value, timestamp=timestamp
        )


class UserEvents(BaseModel):
    events: list[UserEvent]
    next_cursor: NextCursor
