"""The sections that show a design, for the Run and Side by side pages."""

import math
from typing import Any

import pandas as pd
import streamlit as st

from irsdm_core.analysis.modulation import MODULATIONS, bit_error_rate
from irsdm_core.report.style import style_of
from irsdm_dashboard import reads, url_widgets
from irsdm_dashboard.charts import design, maps
from irsdm_dashboard.reads import Row
from irsdm_dashboard.widgets import plot

MAP_LEGEND = (
    "The secrecy rate if Eve stood at each point, with the design fixed. Red outlines where it is "
    "zero. White dashes bound Eve's region, if she has one, and × is its worst point."
)


def has_geometry(row: Row, picture: str) -> bool:
    if row["channels_key"]:
        st.info(f"Imported channels have no geometry, so there is no {picture}.")
    return not row["channels_key"]


def _uses_irs(row: Row) -> bool:
    if not (used := bool(reads.design(row).sent.theta.any())):
        st.info("This design uses no IRS: θ is zero.")
    return used


def link_budget(row: Row) -> None:
    table = pd.DataFrame(reads.design(row).link_budget()).replace([math.inf, -math.inf], math.nan)
    number = st.column_config.NumberColumn
    columns: dict[str, Any] = {
        "path": "Path",
        "length_m": number("Length (m)", format="%.1f"),
        "loss_db": number("Loss (dB)", format="%.1f"),
        "snr_db": number("SNR (dB)", format="%.1f"),
    }
    st.dataframe(table, hide_index=True, column_config=columns, placeholder="–")
    st.caption(
        "Loss is between two antennas, by one element if reflected. SNR is this design's, over "
        "all streams and antennas, before AN."
    )


def phases(row: Row) -> None:
    if _uses_irs(row):
        theta, colour = reads.design(row).sent.theta, style_of(row["scheme"]).colour
        plot(design.phases_figure(theta, row["irs_rows"], colour), f"phases:{row['run_id']}")
        if len(theta) > design.MOST_DRAWN:
            st.caption("Only the first elements may be drawn. The download has them all.")


def beams(row: Row) -> None:
    for column, as_phases in zip(st.columns(2), (False, True), strict=True):
        with column:
            plot(design.beams_figure(reads.design(row).sent.beams, as_phases), f"beams:{as_phases}")


def alice_pattern(row: Row) -> None:
    if has_geometry(row, "beam pattern"):
        figure = design.pattern_figure(
            reads.design(row).alice_pattern(), "Gain over one antenna at P_s (dB)"
        )
        plot(figure, f"alice:{row['run_id']}")


def irs_pattern(row: Row) -> None:
    if has_geometry(row, "reflected pattern") and _uses_irs(row):
        figure = design.pattern_figure(
            reads.design(row).irs_pattern(), "Gain over one element (dB)"
        )
        plot(figure, f"irs:{row['run_id']}")


def secrecy_map(row: Row, top: float, height: int) -> None:
    if has_geometry(row, "secrecy map"):
        scenario = reads.design(row).scenario
        worst = (row["worst_eve_distance_m"], row["worst_eve_angle_deg"])
        figure = maps.secrecy_figure(
            scenario,
            reads.secrecy_map(row),
            top,
            worst if scenario.has_uncertain_eve else None,
            height,
        )
        plot(figure, f"map:{row['run_id']}")


def symbols(row: Row) -> None:
    view = reads.design(row)
    order = url_widgets.tabs("qam", MODULATIONS, "Modulation")
    streams = min(len(view.sent.stream_shares), 4)
    st.caption("After each receiver's own MMSE filter, coloured by the symbol that was sent.")
    columns = iter([column for _ in range(1 + (streams > 2)) for column in st.columns(4)])
    for receiver in ("bob", "eve"):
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
    if has_geometry(row, "direction to vary"):
        node = url_widgets.tabs(
            "circle", {"bob": "At Bob's distance", "eve": "At Eve's distance"}, "Distance"
        )
        marks = {"Bob": row["bob_angle_deg"], "Eve": row["eve_angle_deg"]}
        plot(
            design.error_figure(view.error_rates(order, row[f"{node}_distance_m"]), marks), "errors"
        )
        st.caption("For a listener with Eve's array. Rates below 10⁻⁸ are drawn at 10⁻⁸.")
