"""Whether the server needs a password, and checking one."""

import functools
import hashlib
import hmac
import ipaddress
import math
import threading
import time
from collections.abc import Callable, Mapping

import psutil
import streamlit as st

from irsdm_core.errors import InputError

_FREE_TRIES = 3
_FREE_TRIES_IN_ALL = 30
_LONGEST_WAIT_S = 60.0
_FORGET_AFTER_S = 900.0


def base_path() -> str:
    """The path that the app is served under, with a slash at each end."""
    return f"/{st.get_option('server.baseUrlPath').strip('/')}/".replace("//", "/")


def is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost" or address.startswith("unix://")


@functools.cache
def _listening_addresses() -> list[str] | None:
    try:
        sockets = psutil.Process().net_connections("tcp")
    except psutil.Error:
        return None
    return [socket.laddr.ip for socket in sockets if socket.status == psutil.CONN_LISTEN]


def listens_beyond_loopback() -> bool:
    """By the setting and by the process's real sockets, since another server may host the app."""
    configured, actual = st.get_option("server.address"), _listening_addresses()
    if actual is None and not configured:
        return True
    return not all(map(is_loopback, [*(actual or ()), *([configured] if configured else ())]))


class Gate:
    """Checks passwords. Failures make a client wait, even in a new browser session."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._lock = clock, threading.Lock()
        self._failures: dict[str | None, tuple[int, float]] = {}

    def role_for(self, attempt: str, known: Mapping[str, str], client: str | None) -> str:
        # Everyone's failures count too, against a guesser with many addresses.
        allowances = {client or "local": _FREE_TRIES, None: _FREE_TRIES_IN_ALL}
        with self._lock:
            now = self._clock()
            self._failures = {
                k: v for k, v in self._failures.items() if now - v[1] < _FORGET_AFTER_S
            }
            if (wait := max(self._wait(who, free, now) for who, free in allowances.items())) > 0:
                raise InputError(f"Too many wrong passwords. Try again in {math.ceil(wait)} s.")
            matches = [role for role, password in known.items() if _same(attempt, password)]
            if matches:
                return matches[0]  # the viewer's comes first, should the two be the same
            for who in allowances:
                self._failures[who] = (self._failures.get(who, (0, 0))[0] + 1, now)
        raise InputError("That password is not right.")

    def _wait(self, who: str | None, free_tries: int, now: float) -> float:
        count, last = self._failures.get(who, (0, now))
        if count < free_tries:
            return 0.0
        longest = _LONGEST_WAIT_S if who else 2.0
        return last + min(2.0 ** min(count - free_tries + 1, 10), longest) - now


def _same(attempt: str, password: str) -> bool:
    """Hashing first hides the password's length as well."""
    digests = (
        hashlib.sha256(text.encode(errors="replace")).digest() for text in (attempt, password)
    )
    return hmac.compare_digest(*digests)


GATE = Gate()
