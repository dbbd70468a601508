"""What several bodies and answers share."""

from pydantic import (
    Discriminator,
)

# The tags of a body that is one object or an array. Not identifiers, so an error's location leaves them out.
ONE, MANY = "<one>", "<many>"
ONE_OR_MANY = Discriminator(lambda body: MANY if isinstance(body, list) else ONE)
