"""The third format. The views are remade afterwards, and PostgreSQL's grants are carried over."""

import json
import math
from contextlib import suppress
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("runs", sa.Column("metric_versions", sa.Text()))
    _mend_bounds()
    _mark_worst_cases()
    _name_kept_figures()
    _drop_unsearched_worst_cases()
    _add_networks()
    _add_power_figures()


def _add_networks() -> None:
    op.add_column("outcomes", sa.Column("stream_bobs", sa.Text()))
    op.add_column("runs", sa.Column("bob_count", sa.Integer()))
    op.execute("UPDATE runs SET bob_count = 1")
    tables: dict[str, tuple[dict[str, Any], list[str]]] = {
        "bobs": ({"bob": sa.Integer}, ["secrecy_rate", "bob_rate", "eve_rate"]),
        "places": ({"kind": sa.Text, "number": sa.Integer}, ["x_m", "y_m"]),
    }
    for table, (keys, values) in tables.items():
        owner = sa.ForeignKey("runs.id", ondelete="CASCADE")
        op.create_table(
            table,
            sa.Column("run_id", sa.Integer(), owner, primary_key=True),
            *(sa.Column(name, kind, primary_key=True) for name, kind in keys.items()),
            *(sa.Column(name, sa.Double(), nullable=False) for name in values),
            sqlite_with_rowid=False,
        )


def _add_power_figures() -> None:
    """Stored runs are reused, so they need them too. They consumed only what they put out."""
    for name in ("energy_efficiency", "radiated_power_dbm"):
        op.add_column("runs", sa.Column(name, sa.Double()))
    stored = sa.text(
        "SELECT runs.id, secrecy_rate, radiated_power, power_dbm, surface_power_dbm FROM runs "
        "JOIN scenarios ON scenarios.id = scenario_id WHERE status = 'done' AND radiated_power > 0"
    )
    figures = []
    for run_id, rate, radiated, power_dbm, surface_dbm in op.get_bind().execute(stored):
        dbm = power_dbm + 10 * math.log10(radiated)
        watts = sum(10 ** (part / 10 - 3) for part in (dbm, surface_dbm) if part is not None)
        figures.append({"id": run_id, "dbm": dbm, "ratio": rate and rate / watts})
    if figures:
        update = "UPDATE runs SET radiated_power_dbm = :dbm, energy_efficiency = :ratio"
        op.get_bind().execute(sa.text(f"{update} WHERE id = :id"), figures)


def _mark_worst_cases() -> None:
    """Earlier searches of Eve's region froze the phase between her two paths."""
    flag: sa.Column[bool] = sa.Column(
        "worst_case_outdated", sa.Boolean(), nullable=False, server_default=sa.false()
    )
    op.add_column("runs", flag)
    op.execute(
        "UPDATE runs SET worst_case_outdated = TRUE WHERE worst_eve_distance_m IS NOT NULL AND "
        "scenario_id IN (SELECT id FROM scenarios WHERE eve_angle_spread_deg > 0 OR "
        "eve_distance_spread_m > 0)"
    )


def _mend_bounds() -> None:
    """A bound for any power split could be cut down to a ceiling that held for one split only."""
    proved = "(SELECT value FROM certificates WHERE certificates.key = runs.problem_key)"
    op.execute(
        f"UPDATE runs SET bound = {proved} "
        f"WHERE bound_power IS NOT NULL AND bound < {proved} - 1e-9"
    )


def _drop_unsearched_worst_cases() -> None:
    """With a channel model, Eve's region was ignored, and the nominal rate stored as the worst."""
    op.execute(
        "UPDATE runs SET worst_case_rate = NULL WHERE scenario_id IN (SELECT id FROM scenarios "
        """WHERE changes LIKE '%"channel_model":%' AND """  # its column may not be there yet
        "(eve_angle_spread_deg > 0 OR eve_distance_spread_m > 0))"
    )


def _name_kept_figures() -> None:
    """They were keyed by chart, left choices to the defaults, and knew experiments by name."""
    table = sa.table("experiments", *map(sa.column, ("id", "name", "recipe", "identities")))
    rows = op.get_bind().execute(table.select()).all()
    known: dict[str, str] = {}
    for row in rows:
        with suppress(ValueError, TypeError):
            own = json.loads(row.identities)
            # One that was renamed since is found by the name that it began under.
            began = [text.removeprefix("named ") for text in own if text.startswith("named ")]
            known = dict.fromkeys(began, min(own)) | known | {row.name: min(own)}
    for row in rows:
        with suppress(ValueError, TypeError, LookupError, AttributeError):  # damaged, or has none
            recipe, figures = json.loads(row.recipe), {}
            for words, kept in recipe["figures"].items():
                name = kept.get("name") or words or "mean"
                while name in figures:
                    name += " (2)"
                figures[name] = kept | _todays_defaults(recipe, kept) | {"chart": words}
                if also := kept.get("also"):
                    figures[name]["identities"] = {n: known[n] for n in also if n in known}
                    figures[name]["own_name"] = row.name
            text = json.dumps(recipe | {"figures": figures})
            op.execute(table.update().where(table.c.id == row.id).values(recipe=text))


def _todays_defaults(recipe: dict[str, Any], kept: dict[str, Any]) -> dict[str, Any]:
    """The choices that format 0002's release makes for what the figure leaves open."""
    vary, paired, kind = recipe["vary"], tuple(recipe.get("paired", ())), kept.get("kind", "mean")
    axes = list(dict.fromkeys(paired if name in paired else (name,) for name in vary))
    x, y, *asked = (
        "other_eves" if name == "eve_count" else name
        for name in (kept.get("x"), kept.get("y"), *kept.get("at", ()))
    )
    chosen: dict[str, Any] = {}
    if kind in ("mean", "gain", "outage", "heatmap") and axes:
        chosen["x"] = x or next((a[0] for a in axes if kind != "heatmap" or y not in a), None)
    if kind == "heatmap":
        chosen["y"] = y or next((axis[0] for axis in axes if chosen["x"] not in axis), None)
    free = [axis for axis in axes if not {*axis} & {*chosen.values(), *asked}]
    most = 1 if kind == "heatmap" else max(15 // len(recipe["solvers"]), 1)
    chosen["held"] = {}
    while math.prod(len(vary[axis[0]]) for axis in free) > most:
        axis = free.pop()
        values = vary[axis[0]]
        first = values.index(min(values)) if {*map(type, values)} <= {int, float} else 0
        chosen["held"] |= {name: _as_text(vary[name][first]) for name in axis}
    if kind == "heatmap":
        chosen["scheme"] = kept.get("scheme") or recipe["solvers"][0]
    if kind == "gain":
        chosen["baseline"] = kept.get("baseline") or recipe["solvers"][-1]
    return chosen


def _as_text(value: Any) -> str:
    if value is None:
        return "unset"
    return value if isinstance(value, str) else json.dumps(value).strip("[]")
