"""Tokens. Only a digest is stored, so a copy of the database opens nothing."""

import secrets
from hashlib import sha256

from hub.model.accounts import Scope, Token, TokenKind, User, grants_of, with_grants
from hub.model.messages import now
from hub.store.store import Store


def issue_token(
    store: Store,
    user: User | None,
    kind: TokenKind,
    seconds: int,
    scope: Scope = "read",
    label: str | None = None,
    customer: str | None = None,
) -> tuple[str, Token]:
    """Make a token. Returns its secret, which cannot be seen again, and its stored record."""
    secret = f"cem_{secrets.token_urlsafe(32)}"
    return secret, store.accounts.add_token(
        _digest(secret), user, kind, scope, label, now() + seconds, customer
    )


def find_token(store: Store, secret: str, kind: TokenKind) -> Token | None:
    """The token with this secret, or None if it is of another kind, expired or revoked."""
    token = store.accounts.token(_digest(secret))
    return token if token and token.kind == kind else None


def bearer_of(store: Store, secret: str, kind: TokenKind) -> tuple[User, Token] | None:
    token = find_token(store, secret, kind)
    user = store.accounts.numbered(token.user) if token and token.user else None
    if not token or not user or user.disabled:
        return None
    if token.customer is None:
        return user, token
    grants = [grant for grant in grants_of(user) if grant.customer == token.customer]
    return (with_grants(user, *grants), token) if grants else None


def _digest(secret: str) -> str:
    return sha256(secret.encode(errors="replace")).hexdigest()
