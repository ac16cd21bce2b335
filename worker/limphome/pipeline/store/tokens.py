"""The gateway's named tokens. The store has only their hashes."""

import hashlib
import secrets
import unicodedata
from datetime import UTC, datetime
from enum import StrEnum

from pydantic import BaseModel, ValidationError

from limphome.messages.errors import LimphomeError
from limphome.pipeline.store.connection import Store

TOKEN_PREFIX = "limphome_"
MAX_TOKENS = 2000
_MAX_NAME_CHARS = 64
_RANDOM_BYTES = 24


class Role(StrEnum):
    FEED = "feed"
    VIEWER = "viewer"
    DISPATCHER = "dispatcher"


class NamedToken(BaseModel):
    name: str
    folded_name: str
    role: str
    """A later release may store one that this release lacks. Such a token may do nothing here."""
    added: datetime | None


def digest_of(token: bytes) -> str:
    """A token is random and long, so a fast hash with no salt is enough."""
    return hashlib.sha256(token).hexdigest()


def add_token(store: Store, name: str, role: Role) -> str:
    """Returns the token, which cannot be had again."""
    name = _tidy(name)
    if not 1 <= len(name) <= _MAX_NAME_CHARS or not name.isprintable():
        raise LimphomeError(f"a token's name must be 1 to {_MAX_NAME_CHARS} printable characters")
    token = TOKEN_PREFIX + secrets.token_hex(_RANDOM_BYTES)
    added = datetime.fromtimestamp(int(store.now_s()), UTC)
    record = NamedToken(name=name, folded_name=name.casefold(), role=role, added=added)
    reply = store.script(
        "add_token", digest=digest_of(token.encode()), record=record.model_dump_json(), max_tokens=MAX_TOKENS
    )
    if reply["result"] == "name_taken":
        raise LimphomeError(f"there is already a token named {name!r}: remove it, or choose another name")
    if reply["result"] == "too_many":
        raise LimphomeError(f"there are {MAX_TOKENS:,} tokens already: remove those that are not in use")
    return token


def read_tokens(store: Store) -> dict[str, NamedToken]:
    """By their digests."""
    stored = store.redis.hgetall(store.keys.tokens)
    return {digest.decode(errors="replace"): _decoded(digest, record) for digest, record in stored.items()}


def remove_token(store: Store, name: str) -> None:
    folded_name = _tidy(name).casefold()
    digests = [digest for digest, token in read_tokens(store).items() if token.folded_name == folded_name]
    if not digests:
        # The name is left out, in case the token itself was typed in its place.
        raise LimphomeError("no token has that name: see `limphome token list`")
    store.redis.hdel(store.keys.tokens, *digests)


def _tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())


def _decoded(digest: bytes, record: bytes) -> NamedToken:
    """A damaged record still keeps the gateway closed, and gets a name by which it can be removed."""
    try:
        return NamedToken.model_validate_json(record)
    except ValidationError:
        name = f"unreadable-{digest_of(digest)[:8]}"
        return NamedToken(name=name, folded_name=name, role="none", added=None)
