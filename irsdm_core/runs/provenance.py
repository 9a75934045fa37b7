"""Who ran it, and with what."""

import functools
import getpass
import json
import os
import platform
from importlib.metadata import PackageNotFoundError, version

PACKAGES = ("irsdm", "numpy", "scipy", "numba", "cvxpy")


def default_author() -> str:
    try:
        return os.environ.get("IRSDM_AUTHOR") or getpass.getuser()
    except (KeyError, OSError):  # a container user without a name
        return "unknown"


def package_version(name: str) -> str:
    try:
        return version(name)
    except PackageNotFoundError:
        return "not installed"


@functools.cache
def software_versions() -> str:
    """As JSON."""
    machine = f"{platform.system()} {platform.machine()}"
    versions = {name: package_version(name) for name in PACKAGES}
    return json.dumps({**versions, "python": platform.python_version(), "platform": machine})
