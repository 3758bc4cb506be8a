"""The secrets in one-time links."""

import secrets
from hashlib import sha256


def new_secret() -> str:
    return secrets.token_urlsafe(32)


def hashed(secret: str) -> str:
    """What is stored. A secret this long needs no salt and no slow hash."""
    return sha256(secret.encode(errors="replace")).hexdigest()
