"""The sections that show a design, for the Run and Side by side pages."""

import math
from typing import Any

import pandas as pd
import streamlit as st

from irsdm_core.analysis.modulation import MODULATIONS, bit_error_rate
from irsdm_core.model.arrays import Array
from irsdm_core.report.design_charts import design_chart, error_chart, secrecy_chart
from irsdm_core.report.style import style_of
from irsdm_core.runs.record import RunRecord
from irsdm_dashboard import reads
from irsdm_dashboard.charts import design
from irsdm_dashboard.widgets import plot, url_widgets
from irsdm_dashboard.widgets.figure_panel import chart_panel

MAP_LEGEND = (
    "The secrecy rate if Eve stood at each point, with the design fixed. Red outlines where it is "
    "zero. Red dashes bound Eve's region, if she has one, and × is its worst point. "
    "The bar through each node shows which way its array lies, not its size."
)


def has_geometry(run: RunRecord, picture: str) -> bool:
    if not run.has_geometry:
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
    is_shaped = is_active(run) or run.scenario.irs_min_amplitude < 1
    return is_shaped and bool(reads.design(run).sent.theta.any())


def _uses_irs(run: RunRecord) -> bool:
    if not (used := bool(reads.design(run).sent.theta.any())):
        st.info("This design uses no IRS: θ is zero.")
    return used


def link_budget(run: RunRecord) -> None:
    table = pd.DataFrame(reads.design(run).link_budget()).replace([math.inf, -math.inf], math.nan)
    number = st.column_config.NumberColumn
    columns: dict[str, Any] = {
        "path": "Path",
        "length_m": number("Length (m)", format="%.1f"),
        "loss_db": number("Loss (dB)", format="%.1f"),
        "snr_db": number("SNR (dB)", format="%.1f"),
        "an_db": number("AN (dB)", format="%.1f"),
        "amplifier_noise_db": number("IRS noise (dB)", format="%.1f") if is_active(run) else None,
    }
    st.dataframe(
        table,
        hide_index=True,
        column_config=columns,
        placeholder="–",
        height="content" if len(table) <= 26 else "auto",
    )
    st.caption(
        "Loss is between two antennas, by one element if reflected. SNR is this design's, over "
        "all streams and antennas, before AN. AN is what arrives of it, over the noise."
        + " IRS noise is the same for the amplifiers' noise."
        * is_active(run)
    )


def phases(run: RunRecord) -> None:
    if _uses_irs(run):
        theta, colour = reads.design(run).sent.theta, style_of(run.scheme).colour
        plot(design.phases_figure(theta, run.scenario.irs_rows, colour), f"phases:{run.run_id}")
        if len(theta) > design.MOST_DRAWN:
            st.caption("Only the first elements may be drawn. The download has them all.")


def amplitudes(run: RunRecord) -> None:
    if _uses_irs(run):
        theta, colour = reads.design(run).sent.theta, style_of(run.scheme).colour
        figure = design.amplitudes_figure(theta, run.scenario.irs_rows, colour, is_active(run))
        plot(figure, f"amplitudes:{run.run_id}")


def beams(run: RunRecord) -> None:
    _weights(reads.design(run).sent.beams, "Stream", "unit norm")


def noise_beams(run: RunRecord) -> None:
    if (free := reads.design(run).sent.noise_beams).size:
        st.subheader("Artificial noise")
        _weights(free, "AN beam", "× √Pₛ")


def _weights(columns: Array, name: str, unit: str) -> None:
    for column, as_phases in zip(st.columns(2), (False, True), strict=True):
        with column:
            plot(design.beams_figure(columns, as_phases, name, unit), f"{name}:{as_phases}")


def _pattern(run: RunRecord, picture: str) -> None:
    name = f"run-{run.run_id}-{picture}"
    chart_panel(design_chart(run, reads.design(run), picture), name, name, 360)


def alice_pattern(run: RunRecord) -> None:
    if has_geometry(run, "beam pattern"):
        _pattern(run, "alice-pattern")


def irs_pattern(run: RunRecord) -> None:
    if has_geometry(run, "reflected pattern") and _uses_irs(run):
        _pattern(run, "irs-pattern")


def secrecy_map(run: RunRecord, top: float, height: int) -> None:
    if has_geometry(run, "secrecy map") and has_eve(run, "secrecy map"):
        chart = secrecy_chart(run, reads.design(run).scenario, reads.secrecy_map(run), top)
        name = f"run-{run.run_id}-secrecy-map"
        chart_panel(chart, name, name, height)


def symbols(run: RunRecord) -> None:
    view = reads.design(run)
    order = url_widgets.tabs("qam", MODULATIONS, "Modulation")
    streams = min(len(view.sent.stream_shares), 4)
    strongest = f" Eve is the strongest of the {run.eve_count}." * (run.eve_count > 1)
    st.caption(
        f"After each receiver's own MMSE filter, coloured by the symbol that was sent.{strongest}"
    )
    columns = iter([column for _ in range(1 + (streams > 2)) for column in st.columns(4)])
    for receiver in ("bob", "eve") if run.eve_count else ("bob",):
        heard = view.constellation(receiver, order)
        for stream in range(streams):
            with next(columns):
                sinr, errors = heard.sinr[stream], bit_error_rate(heard.sinr, order)[stream]
                st.markdown(f"**{receiver.capitalize()}, stream {stream + 1}**")
                st.caption(f"SINR {10 * math.log10(max(sinr, 1e-20)):.1f} dB, BER {errors:.2g}")
                plot(
                    design.constellation_figure(heard, stream, order),
                    f"symbols:{receiver}:{stream}",
                )
    st.subheader("Bit error rate against direction")
    if has_geometry(run, "direction to vary") and has_eve(run, "listener to move"):
        _error_rates(run, order)


def _error_rates(run: RunRecord, order: int) -> None:
    view, scenario = reads.design(run), run.scenario
    circles = {
        "bob": ("At Bob's distance", scenario.bob_distance_m),
        "eve": ("At Eve's distance", scenario.eve_distance_m),
    }
    if strongest := view.rates().strongest_eve:
        name = view.draw.network.eves[strongest].node.label
        distance_m, _ = scenario.other_eves[strongest - 1]
        circles["strongest"] = (f"At the distance of {name}, the strongest", distance_m)
    titles = {key: title for key, (title, _) in circles.items()}
    circle = url_widgets.tabs("circle", titles, "Distance")
    name = f"run-{run.run_id}-error-rate-{order}-at-{circle}"
    chart_panel(error_chart(view.error_rates(order, circles[circle][1])), name, name, 360)
