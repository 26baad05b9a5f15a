"""API keys. Only their hashes are stored."""

from __future__ import annotations

import hashlib
import re
import secrets
import time
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from ringphase import InputError
from ringphase_service.jobs.database import Database
from ringphase_service.jobs.tables import keys


@dataclass(frozen=True)
class Caller:
    name: str
    admin: bool

    def sees(self, owner: str) -> bool:
        return self.admin or owner == self.name


ANYONE = Caller("", admin=True)  # while there are no keys


def digest(key: str) -> str:
    """A key is 256 random bits, so a slow hash would add nothing."""
    return hashlib.sha256(key.encode()).hexdigest()


def _new_key() -> str:
    return f"rp_{secrets.token_urlsafe(32)}"


class Keys:
    def __init__(self, database: Database) -> None:
        self._database = database

    def add(self, name: str, admin: bool = False) -> str:
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}", name):
            raise InputError("name", "must be up to 64 letters, digits and . _ @ -, starting with a letter or digit")
        key = _new_key()
        try:
            self._database.change(
                keys.insert().values(name=name, sha256=digest(key), admin=admin, created_at=time.time())
            )
        except sa.exc.IntegrityError as error:
            raise InputError("name", f"{name!r} is taken; `ringphase keys rotate {name}` gives it a new key") from error
        return key

    def _set(self, name: str, **values: object) -> None:
        if not (name.isascii() and self._database.change(keys.update().where(keys.c.name == name).values(values))):
            raise InputError("name", f"there is no key named {name!r}")

    def rotate(self, name: str) -> str:
        key = _new_key()
        self._set(name, sha256=digest(key), created_at=time.time())
        return key

    def revoke(self, name: str) -> None:
        """The name stays, so that revoking the last key does not open the service to everyone."""
        self._set(name, sha256=None)

    def listed(self) -> list[sa.Row[Any]]:
        return self._database.rows(sa.select(keys).order_by(keys.c.name))

    def callers(self) -> dict[str, Caller] | None:
        """By their key's digest; None if no key was ever made."""
        rows = self.listed()
        return {row.sha256: Caller(row.name, row.admin) for row in rows if row.sha256} if rows else None
