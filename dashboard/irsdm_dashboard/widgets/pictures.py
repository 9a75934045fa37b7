"""The sections that show a design, for the Run and Side by side pages."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from irsdm_core.analysis.modulation import MODULATIONS, bit_error_rate, polar_places
from irsdm_core.analysis.streams import bob_label, share_of, stream_names
from irsdm_core.model.arrays import Array
from irsdm_core.model.channel.links import node_label, numbered
from irsdm_core.report.design_charts import (
    design_chart,
    error_chart,
    interference_note,
    reflected_chart,
    secrecy_chart,
    stream_styles,
)
from irsdm_core.report.style import Style, style_of
from irsdm_core.runs.record import RunRecord
from irsdm_dashboard import reads
from irsdm_dashboard.charts import design
from irsdm_dashboard.widgets import grid, plot, url_widgets
from irsdm_dashboard.widgets.figure_panel import chart_panel

MAP_LEGEND = (
    "The secrecy rate if Eve stood at each point, with the design fixed. Red outlines where it is "
    "zero. Red dashes bound Eve's region, if she has one, and × is its worst point. "
    "The bar through each node shows which way its array lies, not its size."
)
_MOST_TABS = 6


def has_geometry(run: RunRecord, picture: str) -> bool:
    if run.scenario.scene:
        st.info(f"A scene is traced only to its nodes, so there is no {picture}.")
    elif not run.has_geometry:
        source = "A channel model's matrices" if run.scenario.channel_model else "Imported channels"
        st.info(f"{source} have no geometry, so there is no {picture}.")
    return run.has_geometry


def has_eve(run: RunRecord, picture: str) -> bool:
    if not run.eve_count:
        st.info(f"This run has no eavesdropper, so there is no {picture}.")
    return run.eve_count > 0


def is_active(run: RunRecord) -> bool:
    return len(reads.design(run).draw.surface.noise) > 0


def has_amplitudes(run: RunRecord) -> bool:
    """Whether its surface has other amplitudes than 1."""
    theta = reads.design(run).sent.theta
    is_shaped = is_active(run) or run.scenario.irs_min_amplitude < 1 or theta.ndim > 1
    return is_shaped and bool(theta.any())


def bob_count(run: RunRecord) -> int:
    return reads.design(run).draw.bob_count


def _one_of(parameter: str, titles: dict[Any, str], label: str) -> Any:
    if len(titles) == 1:
        return next(iter(titles))
    if len(titles) <= _MOST_TABS:
        return url_widgets.tabs(parameter, titles, label)
    return url_widgets.choice(label, parameter, titles, label_visibility="collapsed", width=180)


def choose_bob(run: RunRecord, everyone: str = "") -> int | None:
    """From 0. The address counts from 1, as the plan does. None if `everyone` is chosen."""
    titles = {bob + 1: bob_label(bob) for bob in range(bob_count(run))}
    chosen = _one_of("bob", {0: everyone} | titles if everyone and titles.get(2) else titles, "Bob")
    return int(chosen) - 1 if chosen else None


def surface_count(run: RunRecord) -> int:
    scenario = reads.design(run).scenario
    return 1 + len(scenario.other_surfaces)


def choose_surface(runs: Sequence[RunRecord]) -> int:
    """From 0."""
    numbers = range(1, 1 + max(map(surface_count, runs), default=1))
    return int(_one_of("surface", {n: node_label(numbered("irs", n)) for n in numbers}, "IRS")) - 1


def _is_served(run: RunRecord, bob: int | None, picture: str) -> bool:
    if not (is_served := bob is None or share_of(reads.design(run).sent, bob) > 0):
        st.info(f"This design sends {bob_label(bob or 0)} nothing, so there is no {picture}.")
    return is_served


def _uses_irs(run: RunRecord, surface: int) -> bool:
    if not reads.design(run).sent.theta.any():
        st.info("This design uses no IRS: θ is zero.")
    elif surface >= surface_count(run):
        st.info(f"This run has no IRS {surface + 1}.")
    else:
        return True
    return False


def bob_rates(run: RunRecord) -> None:
    """Each Bob's power and rates, and where this draw puts him."""
    view = reads.design(run)
    draw, rates, target = view.draw, view.rates(), view.scenario.target_rate
    bobs = range(draw.bob_count)
    table = pd.DataFrame({"Who": map(bob_label, bobs), "Secrecy rate": rates.secrecy_rates})
    if target is not None:
        table["Target"] = [
            "met" if draw.objective.meets_target([rate]) else "missed"
            for rate in rates.secrecy_rates
        ]
    table["His rate"] = rates.bob_rates
    if run.eve_count:
        table["Eve learns"] = rates.leakages
    table["Share of Pₛ"] = [share_of(view.sent, bob) for bob in bobs]
    if view.scenario.bob_weights:
        table["Weight"] = draw.objective.weights
    if draw.has_geometry:
        places = list(polar_places(draw).values())[: draw.bob_count]
        table["Place"] = [f"{distance:.1f} m, {angle:.1f}°" for distance, angle in places]
    decimals = dict.fromkeys(("Secrecy rate", "His rate", "Eve learns", "Share of Pₛ"), "%.4f")
    formats = {name: st.column_config.NumberColumn(format=form) for name, form in decimals.items()}
    st.dataframe(table, hide_index=True, column_config=formats, height="content")
    notes = ["Rates are in bit/s/Hz."]
    if run.eve_count:
        notes.append(interference_note(view.scenario))
    if draw.is_scattered:
        notes.append("The places are this draw's own.")
    st.caption(" ".join(notes))


def link_budget(run: RunRecord) -> None:
    table = pd.DataFrame(reads.design(run).link_budget()).replace([math.inf, -math.inf], math.nan)
    number = st.column_config.NumberColumn
    columns: dict[str, Any] = {
        "path": "Path",
        "length_m": number("Length (m)", format="%.1f"),
        "loss_db": number("Loss (dB)", format="%.1f"),
        "snr_db": number("SNR (dB)", format="%.1f"),
        "interference_db": number("Others (dB)", format="%.1f") if bob_count(run) > 1 else None,
        "an_db": number("AN (dB)", format="%.1f"),
        "amplifier_noise_db": number("IRS noise (dB)", format="%.1f") if is_active(run) else None,
    }
    st.dataframe(
        table,
        hide_index=True,
        column_config=columns,
        column_order=[name for name, column in columns.items() if column],
        placeholder="–",
        height="content" if len(table) <= 26 else "auto",
    )
    notes = [
        "Loss is between two antennas, by one element if reflected. SNR is this design's, over "
        "all streams and antennas, before AN. AN is what arrives of it, over the noise."
    ]
    if bob_count(run) > 1:
        notes.append("A Bob's SNR counts only his own streams, and Others the other Bobs'.")
    if is_active(run):
        notes.append("IRS noise is the same for the amplifiers' noise.")
    if surface_count(run) > 1:
        notes.append("A wave that would bounce off two surfaces is left out.")
    st.caption(" ".join(notes))


def phases(run: RunRecord, surface: int = 0) -> None:
    _coefficients(run, surface, as_phases=True)


def amplitudes(run: RunRecord, surface: int = 0) -> None:
    _coefficients(run, surface, as_phases=False)


def _coefficients(run: RunRecord, surface: int, as_phases: bool) -> None:
    if not _uses_irs(run, surface):
        return
    theta, rows = reads.design(run).sent.theta, run.scenario.irs_rows
    theta = np.split(theta, surface_count(run), axis=int(theta.ndim == 2))[surface]
    key, colour = (
        f"{'phases' if as_phases else 'amplitudes'}:{run.run_id}",
        style_of(run.scheme).colour,
    )

    def diagonal(values: Array) -> Any:
        if as_phases:
            return design.phases_figure(values, rows, colour)
        return design.amplitudes_figure(values, rows, colour, is_active(run))

    is_cut = theta.shape[-1] > design.MOST_DRAWN
    if theta.ndim == 3:
        plot(design.blocks_figure(theta, as_phases), key)
        is_cut = len(theta) * theta.shape[-1] > design.MOST_IN_BLOCKS
    elif theta.ndim == 1:
        plot(diagonal(theta), key)
    elif rows == 1:
        plot(design.sides_figure(theta, as_phases), key)
    else:
        for title, side in zip(("In front", "Behind"), theta, strict=True):
            st.caption(title)
            plot(diagonal(side), f"{key}:{title}")
    if is_cut:
        st.caption("Only the first elements may be drawn. The download has them all.")


def beams(run: RunRecord) -> None:
    sent, bobs = reads.design(run).sent, bob_count(run)
    styles = stream_styles(
        stream_names(sent.stream_bobs, bobs), sent.stream_bobs if bobs > 1 else ()
    )
    bob = choose_bob(run, "Every Bob")
    if not _is_served(run, bob, "beam"):
        return
    drawn = [
        stream
        for stream, owner in enumerate(sent.stream_bobs)
        if bob in (None, owner) and share_of(sent, owner) > 0
    ]
    _weights(sent.beams[:, drawn], "Stream", "unit norm", [styles[stream] for stream in drawn])
    idle = [bob_label(one) for one in range(bobs) if not share_of(sent, one)]
    if idle and bob is None:
        st.caption(f"Nothing is sent to {', '.join(idle)}.")


def noise_beams(run: RunRecord) -> None:
    if (free := reads.design(run).sent.noise_beams).size:
        st.subheader("Artificial noise")
        _weights(free, "AN beam", "× √Pₛ")


def _weights(columns: Array, name: str, unit: str, styles: Sequence[Style] = ()) -> None:
    for column, as_phases in zip(st.columns(2), (False, True), strict=True):
        with column:
            plot(design.beams_figure(columns, as_phases, name, unit, styles), f"{name}:{as_phases}")
    if columns.shape[1] > design.MOST_BEAMS:
        st.caption(f"The first {design.MOST_BEAMS} of {columns.shape[1]} are drawn.")


def alice_pattern(run: RunRecord) -> None:
    if has_geometry(run, "beam pattern"):
        name = f"run-{run.run_id}-alice-pattern"
        chart_panel(design_chart(run, reads.design(run), "alice-pattern"), name, name, 360)


def irs_pattern(run: RunRecord, surface: int = 0, side: str | None = None, bob: int = 0) -> None:
    if has_geometry(run, "reflected pattern") and _uses_irs(run, surface):
        parts = ["run", run.run_id, numbered("irs", surface + 1), "pattern", side]
        name = "-".join(map(str, filter(None, parts)))
        chart_panel(reflected_chart(reads.design(run), surface, side, bob), name, name, 360)


def _of_bob(run: RunRecord, bob: int | None) -> str:
    """The end of a file's name."""
    return "" if bob is None or bob_count(run) == 1 else f"-bob-{bob + 1}"


def secrecy_map(run: RunRecord, top: float, height: int, bob: int | None = None) -> None:
    picture = "secrecy map"
    if has_geometry(run, picture) and has_eve(run, picture) and _is_served(run, bob, picture):
        chart = secrecy_chart(run, reads.design(run).scenario, reads.secrecy_map(run, bob), top)
        name = f"run-{run.run_id}-secrecy-map{_of_bob(run, bob)}"
        chart_panel(chart, name, name, height)


def symbols(run: RunRecord) -> None:
    view = reads.design(run)
    with st.container(horizontal=True):
        order = url_widgets.tabs("qam", MODULATIONS, "Modulation")
        bob = choose_bob(run) or 0
    if not _is_served(run, bob, "constellation"):
        return
    streams = min(view.sent.stream_bobs.count(bob), 4)
    notes = ["After each receiver's own MMSE filter, coloured by the symbol that was sent."]
    if run.eve_count > 1 and not view.scenario.eves_collude:
        notes.append(f"The eavesdropper is the strongest of the {run.eve_count}.")
    if bob_count(run) > 1:
        notes.append(f"{bob_label(bob)} hears the other Bobs' streams as noise.")
        if run.eve_count:
            notes.append(interference_note(view.scenario))
    st.caption(" ".join(notes))
    cells = grid(4)
    listener = ""
    for receiver in ("bob", "eve") if run.eve_count else ("bob",):
        heard = view.constellation(receiver, order, bob=bob)
        listener = heard.listener
        for stream in range(streams):
            with next(cells):
                sinr, errors = heard.sinr[stream], bit_error_rate(heard.sinr, order)[stream]
                st.markdown(f"**{listener}, stream {stream + 1}**")
                st.caption(f"SINR {10 * math.log10(max(sinr, 1e-20)):.1f} dB, BER {errors:.2g}")
                plot(
                    design.constellation_figure(heard, stream, order),
                    f"symbols:{receiver}:{stream}",
                )
    st.subheader("Bit error rate against direction")
    if has_geometry(run, "direction to vary") and has_eve(run, "listener to move"):
        _error_rates(run, order, bob, listener)


def _error_rates(run: RunRecord, order: int, bob: int, strongest: str) -> None:
    view = reads.design(run)
    polar = polar_places(view.draw)
    circles = {
        "bob": (f"At {bob_label(bob)}'s distance", bob_label(bob)),
        "eve": ("At Eve's distance", "Eve"),
    }
    if strongest != "Eve" and strongest in polar:
        circles["strongest"] = (f"At the distance of {strongest}, the strongest", strongest)
    titles = {key: title for key, (title, _) in circles.items()}
    circle = url_widgets.tabs("circle", titles, "Distance")
    notes = [interference_note(view.scenario)] if bob_count(run) > 1 else []
    if run.eve_count > 1 and view.scenario.eves_collude:
        notes.append("She listens alone here. Those who collude do at least as well.")
    errors = view.error_rates(order, polar[circles[circle][1]][0], bob=bob)
    name = f"run-{run.run_id}-error-rate-{order}-at-{circle}{_of_bob(run, bob)}"
    chart_panel(error_chart(errors, notes=notes), name, name, 360)
