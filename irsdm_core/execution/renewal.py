"""Queued runs that an earlier solver or model was to compute, asked for again under today's."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.signal.version import MODEL_VERSION
from irsdm_core.runs import identity
from irsdm_core.runs.schemes import Scheme
from irsdm_core.solvers.contract import Solver
from irsdm_db import outdated
from irsdm_db.queue import Scope
from irsdm_db.requests import RunRequest

_MOST_DIGITS = 4  # a longer version is a digest, which says nothing of what came first


def versions_served(solvers: Iterable[Solver]) -> list[tuple[str, str]]:
    """(name, version) for each solver as it is, and for each earlier number that it has had."""
    served = []
    for solver in solvers:
        is_numbered = solver.version.isdecimal() and len(solver.version) <= _MOST_DIGITS
        earlier = map(str, range(int(solver.version) if is_numbered else 0))
        served += [(solver.name, version) for version in (solver.version, *earlier)]
    return served


def renew(
    connection: sa.Connection,
    scope: Scope,
    solvers: Sequence[Solver],
    fetch_channels: Callable[[str], Channels],
) -> None:
    """Give the outdated queued runs in scope today's keys, so that they can be computed."""
    by_name = {solver.name: solver for solver in solvers}
    today = [(solver.name, solver.version) for solver in solvers]

    def request_for(run: sa.Row[*tuple[Any, ...]]) -> RunRequest:
        row, key = {"key": run.scenario_key, "changes": run.changes}, run.channels_key
        scheme = Scheme(by_name[run.solver], json.loads(run.options))
        channels = {key: fetch_channels(key)} if key else None
        return next(identity.run_requests(row, scheme, [(run.seed, key)], channels))

    served = replace(scope, solvers=versions_served(solvers))
    outdated.renew(connection, served, today, MODEL_VERSION, request_for)
