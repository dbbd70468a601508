"""Tokens for browsers: who one speaks for, and the little that it allows."""

import time
from collections.abc import Collection, Iterable, Sequence, Sized

from ...errors import ForbiddenError, InvalidInputError, UnauthorizedError
from ...ids import check_id
from ...limits import MAX_TOKEN_BATCH, MAX_TOKEN_DAYS
from ...serving.view import View
from ...settings import Settings

# What is a visitor's own to say. All else is for the placement to decide.
_BROWSER_OPTIONS = {"user", "placement", "k", "offset", "exclude", "events", "context"}
# The site's clock may be this far ahead of ours.
_CLOCK_SKEW_SECONDS = 60
# Thumbs, stars and marks out of ten all lie within this, so a new store can take its first ratings.
_USUAL_RATINGS = -1.0, 10.0


def user_of_token(token: str, secrets: Sequence[str]) -> str:
    import jwt  # Here, since most servers never see a token.

    for secret in secrets:
        try:
            # A token that was issued "in the future" is only a matter of clocks, so that is not checked.
            claims = jwt.decode(
                token, secret, ["HS256"], options={"require": ["exp", "sub"], "verify_iat": False}
            )
            if (
                not isinstance(ends := claims["exp"], int | float)
                or ends > time.time() + MAX_TOKEN_DAYS * 86_400 + _CLOCK_SKEW_SECONDS
            ):
                raise jwt.InvalidTokenError(
                    f"`exp` is a number of epoch seconds, at most {MAX_TOKEN_DAYS} days ahead"
                )
            return check_id(claims["sub"])
        except jwt.InvalidSignatureError:
            continue
        except (jwt.PyJWTError, InvalidInputError, OverflowError, RecursionError, TypeError) as error:
            raise UnauthorizedError(f"The token is not valid: {str(error)[:200].rstrip('.')}.") from None
    raise UnauthorizedError("The token is not signed with RANKFILL_TOKEN_SECRET.")


def check_list(browser_user: str, user: str | None, given: Collection[str], events: Sized = ()) -> None:
    """`given` names the options that the request has set."""
    check_users(browser_user, [user])
    check_size(events)
    if "placement" not in given:
        raise ForbiddenError("With a browser's token, a list must name its `placement`.")
    if others := sorted(set(given) - _BROWSER_OPTIONS):
        raise ForbiddenError(
            f"A browser's token does not allow `{others[0]}`. Store it in the placement's options."
        )


def check_users(browser_user: str, users: Iterable[str | None]) -> None:
    if any(user != browser_user for user in users):
        raise ForbiddenError("A browser's token is for its own user alone, whom the request must name.")


def check_size(rows: Sized) -> None:
    if len(rows) > MAX_TOKEN_BATCH:
        raise ForbiddenError(f"A browser's token allows {MAX_TOKEN_BATCH} entries at a time.")


def check_types(types: Iterable[str], allowed: str) -> None:
    if others := sorted(set(types) - set(allowed.split(","))):
        raise ForbiddenError(
            f"A browser's token may not post events of the type {others[0]!r}; see RANKFILL_TOKEN_TYPES."
        )


def check_ratings(
    ratings: Iterable[float], settings: Settings, stored: tuple[float | None, float | None]
) -> None:
    """One wild rating would move everyone's predictions, until a fit sets it aside."""
    ends = [*_USUAL_RATINGS, *stored, settings.rating_min, settings.rating_max]
    known = [end for end in ends if end is not None]
    if others := [rating for rating in ratings if not min(known) <= rating <= max(known)]:
        raise ForbiddenError(
            f"A browser's token may not post a rating of {others[0]:g}, which is off the store's scale. "
            "If the scale is wider, set RANKFILL_RATING_MIN and RANKFILL_RATING_MAX."
        )


def check_items(view: View, items: Iterable[str]) -> None:
    if others := sorted(item for item in items if item not in view.catalogue.key_of):
        raise ForbiddenError(f"A browser's token may not create items, and there is no item {others[0]!r}.")
