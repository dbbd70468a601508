"""How an action's kind and time are written as numbers."""

# A kind is one of the first two, or else FIRST_TYPE plus the place of its event type among a log's types.
RATING, DISMISSAL, FIRST_TYPE = 0, 1, 2
DISMISS = "dismiss"
"""The one event type with a fixed meaning, and the kind DISMISSAL: the user does not want to see the item."""

UNDATED = -(2**63)
"""The time of an action that carries no order and no trend. Other times are epoch microseconds."""
SECOND, MINUTE = 1_000_000, 60_000_000
