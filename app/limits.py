"""The bounds on what a caller may send. docs/reliability.md lists them."""

MAX_ID_LENGTH = 256
MAX_TITLE_LENGTH = 1_000
MAX_TAG_LENGTH = 256
MAX_TAGS = 200
MAX_SEARCH_LENGTH = 200
MAX_DESCRIPTION_LENGTH = 50_000

MAX_PROPERTIES = 100
"""Of one item."""
MAX_PROPERTY_NAME_LENGTH = 128
MAX_PROPERTY_LENGTH = 2_000
"""Of a text, alone or in a list."""
MAX_PROPERTY_LIST = 200

MAX_EVENT_TYPE_LENGTH = 64
MAX_EVENT_TYPES = 100
"""In one store at one time, besides `dismiss`."""
MAX_EVENT_VALUE = 1e12

MAX_RATING = 1e9
"""The largest magnitude of a rating."""

MAX_BATCH = 10_000
"""Ratings, events, pairs, candidates or exclusions in one request."""

MAX_EXPLAINED = 1_000
"""Predictions in one request with `explain`. Each reads its user's whole history."""

MAX_BOOSTS = 20
MAX_BOOST = 1e9
"""The largest factor of a boost. The smallest is its inverse."""

MAX_K = 1_000
MAX_OFFSET = 10_000_000
MAX_PAGE = 10_000
DEFAULT_PAGE = 100

MAX_URL_BYTES = 65_535
"""The HTTP parser's own limit."""
MAX_HEAD_BYTES = 128 * 2**10
MAX_JSON_BYTES = 32 * 2**20
MAX_JSON_VALUES = 100_000
"""Well over what the largest valid request has."""
MAX_UPLOAD_BYTES = 16 * 2**30

MAX_OPEN_REQUESTS = 512
MAX_HELD_JSON_BYTES = 2 * MAX_JSON_BYTES
"""Both are for one server process, which allows as much for its reads as for its writes."""

MAX_WAITING_JOBS = 32
MAX_WAITING_ROWS = 500_000
"""Posted ratings and events that one server process holds while the database is busy."""

MAX_PLACEMENTS = 100
MAX_NAME_LENGTH = 64
"""Of a placement, an experiment or an arm."""
MAX_ARMS = 10
MAX_EXPERIMENTS = 1_000
"""That are kept. A new one then takes the place of the oldest that has stopped."""
MAX_IMPRESSIONS = 1_000
"""In one request."""
MAX_REVENUE = 1e15
"""Of one event."""
MAX_WAITING_CREDITS = 20_000_000
"""Actions that no server has credited yet. Further ones are stored as ever, but earn no list anything."""

MAX_TOKEN_DAYS = 30
MAX_TOKEN_DEPTH = 200
"""`offset` plus `k`."""
MAX_TOKEN_BATCH = 100
MAX_TOKEN_JSON_BYTES = 2**20
MAX_TOKEN_RATE = 50
"""Requests a second, for each user."""
