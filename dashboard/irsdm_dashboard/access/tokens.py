"""A sign-in as a signed token. It holds until it expires, is revoked, or its password changes."""

import functools
import hashlib
import os
import secrets
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock
from itsdangerous import BadData, URLSafeTimedSerializer
from platformdirs import user_state_path

from irsdm_db import location

LIFETIME_S = 30 * 24 * 3600
_TICKET_LIFETIME_S = 300

_revoked: set[str] = set()
_same_browser: dict[str, set[str]] = {}  # by serial; only open tabs need it, so it is not saved
_tickets: dict[str, tuple[str, float]] = {}


class SignIn(NamedTuple):
    role: str
    name: str
    serial: str


def _folder() -> Path:
    return Path(os.environ.get("IRSDM_STATE_DIR") or user_state_path("irsdm")) / "sign-in"


@functools.cache
def _key(folder: Path) -> bytes:
    """Kept on disk, so that sign-ins outlast the server. Where that fails, they end with it."""
    with suppress(OSError):
        folder.mkdir(0o700, parents=True, exist_ok=True)
        with FileLock(folder / "key.lock"):
            path = folder / "key"
            path.touch(0o600)
            if len(path.read_bytes()) < 32:
                path.write_bytes(secrets.token_bytes(32))
            return path.read_bytes()
    return secrets.token_bytes(32)


def cookie_name() -> str:
    """One for each database: a browser sends the same cookies to every port of a host."""
    place = os.environ.get(location.ENVIRONMENT_VARIABLE) or location.DEFAULT_FILE
    with suppress(ValueError):  # the page says what is wrong with it
        place = location.display(location.resolve(place))
    return f"irsdm_{hashlib.sha256(place.encode(errors='replace')).hexdigest()[:10]}"


def _signer(role: str, password: str) -> URLSafeTimedSerializer:
    salt = f"{cookie_name()} {role} {password}".encode(errors="replace")
    options = {"digest_method": hashlib.sha256, "key_derivation": "hmac"}
    return URLSafeTimedSerializer(_key(_folder()), salt, signer_kwargs=options)


def issue(role: str, name: str, passwords: Mapping[str, str]) -> str:
    return _signer(role, passwords[role]).dumps([name, secrets.token_hex(16)])


def verify(token: str | None, passwords: Mapping[str, str]) -> SignIn | None:
    for role, password in passwords.items():
        with suppress(BadData):
            name, serial = _signer(role, password).loads(token or "", max_age=LIFETIME_S)
            if serial not in _revoked and not os.path.exists(_mark(serial)):  # noqa: PTH110
                return SignIn(role, name, serial)
    return None


def _mark(serial: str) -> Path:
    return _folder() / f"{serial}.revoked"


def join(token: str, replaced: str | None, passwords: Mapping[str, str]) -> None:
    """A tab has signed in, and its cookie replaces another tab's. They now end together."""
    serials = [one.serial for text in (token, replaced) if (one := verify(text, passwords))]
    joined = set(serials).union(*(_same_browser.get(serial, ()) for serial in serials))
    _same_browser.update(dict.fromkeys(joined, joined))


def revoke(sign_in: SignIn) -> None:
    """End it in every tab of its browser, and in any copy of its cookie."""
    serials = _same_browser.get(sign_in.serial, {sign_in.serial})
    _revoked.update(serials)
    with suppress(OSError):
        for serial in serials:
            _mark(serial).touch()
        for mark in _folder().glob("*.revoked"):
            if time.time() - mark.stat().st_mtime > LIFETIME_S:
                mark.unlink()


def ticket_for(token: str) -> str:
    """A page cannot set an HttpOnly cookie, so it trades this, once, for the token in one."""
    for ticket in [ticket for ticket in list(_tickets) if not is_unspent(ticket)]:
        _tickets.pop(ticket, None)
    ticket = secrets.token_hex(16)
    _tickets[ticket] = token, time.monotonic() + _TICKET_LIFETIME_S
    return ticket


def is_unspent(ticket: str) -> bool:
    return _tickets.get(ticket, ("", 0.0))[1] > time.monotonic()


def redeem(ticket: str) -> str | None:
    return _tickets.pop(ticket)[0] if is_unspent(ticket) else None
