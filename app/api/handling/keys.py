"""Checks the API key that a request carries."""

import hashlib
import hmac

from pydantic import SecretStr

from ...errors import ForbiddenError, UnauthorizedError
from ...settings import Settings


def check_key(settings: Settings, authorization: str | None, *, admin: bool) -> bool:
    """Returns whether the caller may use the admin routes."""
    if not settings.has_keys:
        return True
    scheme, _, given = (authorization or "").strip().partition(" ")
    if scheme.lower() != "bearer":
        raise UnauthorizedError("This route needs a key. Send it as `Authorization: Bearer KEY`.")
    by_admin, by_caller = (_matches(given.strip(), key) for key in (settings.admin_key, settings.api_key))
    if not (by_admin or by_caller):
        raise UnauthorizedError("The key is wrong. Send RANKFILL_API_KEY or RANKFILL_ADMIN_KEY.")
    if admin and not by_admin:
        raise ForbiddenError("This route needs the admin key, RANKFILL_ADMIN_KEY.")
    return by_admin


def _matches(given: str, key: SecretStr | None) -> bool:
    """In constant time. Comparing digests keeps even the key's length hidden."""
    if key is None:
        return False
    ours, theirs = (hashlib.sha256(text.encode()).digest() for text in (key.get_secret_value(), given))
    return hmac.compare_digest(ours, theirs)
