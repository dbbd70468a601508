"""The bounds on what a caller may send. docs/api.md lists them."""

MAX_ID_LENGTH = 256
MAX_TITLE_LENGTH = 1_000
MAX_TAG_LENGTH = 256
MAX_TAGS = 200
MAX_SEARCH_LENGTH = 200

MAX_RATING = 1e9
"""The largest magnitude of a rating."""

MAX_BATCH = 10_000
"""Ratings, pairs, candidates or exclusions in one request."""

MAX_K = 1_000
MAX_OFFSET = 10_000_000
MAX_PAGE = 10_000
DEFAULT_PAGE = 100

MAX_JSON_BYTES = 32 * 2**20
MAX_JSON_VALUES = 500_000
MAX_UPLOAD_BYTES = 16 * 2**30

MAX_WAITING_JOBS = 32
MAX_WAITING_RATINGS = 500_000
"""Posted ratings that one server process holds while the database is busy."""
