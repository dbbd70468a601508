"""Checks the key or the token that a request carries."""

import hashlib
import hmac

from pydantic import SecretStr

from ...errors import ForbiddenError, UnauthorizedError
from ...settings import Settings
from ..caller import Caller
from .tokens import user_of_token


def identify(settings: Settings, authorization: str | None, *, admin: bool, for_browsers: bool) -> Caller:
    """Raises unless the caller may use a route of this kind."""
    if not settings.has_keys:
        return Caller(is_admin=True)
    scheme, _, given = (authorization or "").strip().partition(" ")
    if scheme.lower() != "bearer":
        raise UnauthorizedError("This route needs a key. Send it as `Authorization: Bearer KEY`.")
    by_admin, by_caller = (_matches(given.strip(), key) for key in (settings.admin_key, settings.api_key))
    if not (by_admin or by_caller):
        if settings.token_secret is None or given.count(".") != 2:
            raise UnauthorizedError("The key is wrong. Send RANKFILL_API_KEY or RANKFILL_ADMIN_KEY.")
        user = user_of_token(given.strip(), settings.token_secrets)
        if not for_browsers:
            raise ForbiddenError("A browser's token opens only its user's lists, actions and impressions.")
        return Caller(browser_user=user)
    if admin and not by_admin:
        raise ForbiddenError("This route needs the admin key, RANKFILL_ADMIN_KEY.")
    return Caller(by_admin)


def _matches(given: str, key: SecretStr | None) -> bool:
    """In constant time. Comparing digests keeps even the key's length hidden."""
    if key is None:
        return False
    ours, theirs = (hashlib.sha256(text.encode()).digest() for text in (key.get_secret_value(), given))
    return hmac.compare_digest(ours, theirs)
