"""`irsdm dashboard`."""

import importlib.util
import json
import os
import socket
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from irsdm_core.cli import arguments as flags
from irsdm_core.matlab.loading import serve_files
from irsdm_db import location
from irsdm_db.engine import close_all, open_database

_EVERYWHERE = ("0.0.0.0", "::")


def _app_and_config() -> tuple[Path, Path]:
    # Found, not imported: the core does not depend on the dashboard.
    spec = importlib.util.find_spec("irsdm_dashboard")
    assert spec is not None and spec.origin is not None
    package = Path(spec.origin).parent
    if (packaged := package / "launcher").is_dir():
        return packaged / "app.py", packaged / ".streamlit" / "config.toml"
    return package.parent / "app.py", package.parents[1] / ".streamlit" / "config.toml"


def _as_flags(settings: dict[str, object], prefix: str = "--") -> list[str]:
    """Streamlit reads its settings from the working directory, so pass ours as flags."""
    found = []
    for key, value in settings.items():
        if isinstance(value, dict):
            found += _as_flags(value, f"{prefix}{key}.")
            continue
        if isinstance(value, list) and prefix.startswith("--theme"):
            value = json.dumps(value)  # given as several flags, only the last would count
        for item in value if isinstance(value, list) else [value]:
            found.append(f"{prefix}{key}={str(item).lower() if isinstance(item, bool) else item}")
    return found


def dashboard(
    host: Annotated[
        str | None, typer.Option(help="The address to listen on. Beyond loopback, set a password.")
    ] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="Default: 8501.")] = None,
    browser: Annotated[bool, typer.Option(help="Open it in a browser.")] = True,
    db: flags.Db = None,
    functions: Annotated[
        list[Path] | None,
        typer.Option("--solver", "--plugin", metavar="FILE.m", help="A MATLAB solver to offer."),
    ] = None,
) -> None:
    """Start the dashboard."""
    served = serve_files(functions or [])
    app, config = _app_and_config()
    settings = tomllib.loads(config.read_text(encoding="utf-8"))
    server = settings["server"]
    if host not in (None, *server["allowedHosts"]):
        # Colleagues may reach it by any name; the password guards it.
        server["allowedHosts"] = ["*"]
        # Without a name to print, Streamlit would ask an outside service for our public address.
        settings["browser"]["serverAddress"] = socket.gethostname() if host in _EVERYWHERE else host
    server |= {key: value for key, value in (("address", host), ("port", port)) if value}
    server |= {} if browser else {"headless": True}
    url = open_database(db).url
    close_all()
    environment = {**os.environ, location.ENVIRONMENT_VARIABLE: location.with_password(url)}
    environment |= served
    # -P: a file in the working directory must not shadow a library.
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(app), *_as_flags(settings)]
    if os.name == "posix":
        os.execve(sys.executable, command, environment)
    raise typer.Exit(subprocess.call(command, env=environment))
