"""Everything that the service raises on purpose.

The message names the cause and the remedy. The API sends it as a problem's `detail`, with the class's status,
and the command line prints it as one line.
"""

from typing import Any, ClassVar


class RankfillError(Exception):
    """The root. Keyword arguments become further members of the problem document."""

    status: ClassVar[int] = 500
    retry_after: int | None = None

    def __init__(self, detail: str, **members: Any) -> None:
        super().__init__(detail)
        self.detail = detail
        self.members = members


class SetupError(RankfillError):
    """The settings or the store do not let the service start."""


class UnauthorizedError(RankfillError):
    """The key is missing or wrong."""

    status = 401


class ForbiddenError(RankfillError):
    """The key does not open this route or, on a server without keys, the Host or Origin is foreign."""

    status = 403


class NotFoundError(RankfillError):
    """There is no such thing."""

    status = 404


class ConflictError(RankfillError):
    """The store's present state does not allow this."""

    status = 409


class DamagedModelError(ConflictError):
    """A stored model is not what was written, or this release cannot open it."""


class TooLargeError(RankfillError):
    """The body is over the limit."""

    status = 413


class UrlTooLongError(RankfillError):
    """The URL is over the limit. Send long lists in a POST."""

    status = 414


class InvalidInputError(RankfillError, ValueError):
    """A field, parameter or row is not valid. Nothing was stored."""

    status = 422


class BusyError(RankfillError):
    """Too much work is waiting already. Retry after `Retry-After` seconds."""

    status = 429
    retry_after = 5


class OverloadedError(BusyError):
    """The server has too much under way, or the key is over the rate limit. See `Retry-After`."""

    def __init__(self, detail: str, retry_after: int = 1) -> None:
        super().__init__(detail)
        self.retry_after = retry_after


class UnavailableError(RankfillError):
    """The database cannot be used just now. Retry after `Retry-After` seconds."""

    status = 503
    retry_after = 2

    def __init__(self, detail: str, private: str | None = None) -> None:
        """`private` is for the log and the command line. It may name hosts, and /readyz needs no key."""
        super().__init__(detail)
        if private:
            self.args = (f"{detail} ({private})",)


class DatabaseLimitError(UnavailableError):
    """The database ended the work at a limit of its own, which the same work would meet again."""


class StorageFullError(RankfillError):
    """The database has no room left. Nothing was stored."""

    status = 507
