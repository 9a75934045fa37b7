"""The Compare page's sidebar."""

import streamlit as st

from irsdm_core.report.style import axis_title
from irsdm_dashboard import filters, navigation, reads, session
from irsdm_dashboard.widgets import url_widgets
from irsdm_db import load_experiments, summaries
from irsdm_db.selection import Selection
from irsdm_db.status import STATUSES

_ARCHIVED = {"hide": "Hidden", "show": "Shown", "only": "Only these"}


def choose_scope() -> Selection:
    """Opens on the latest results, and pins them in the URL so that the link keeps its meaning."""
    database = session.database()
    latest = summaries.latest(database) or Selection()
    scope = filters.parse_scope(st.query_params.get("show")) or latest
    if st.query_params.get("show") != filters.scope_text(scope):
        st.query_params["show"] = filters.scope_text(scope)
    scenarios = ((scope, "One scenario"), (latest, "The latest scenario"))
    titles = {filters.scope_text(one): title for one, title in scenarios if one.scenario_id}
    titles["all"] = "All runs"
    for row in load_experiments(database).itertuples():
        if not row.archived or row.experiment_id == scope.experiment:
            titles[f"experiment-{row.experiment_id}"] = row.name
    titles.setdefault(filters.scope_text(scope), "A deleted experiment")
    url_widgets.choice("Show", "show", titles, default="")
    return scope


def choose_filters(scope: Selection) -> Selection:
    known = reads.choices()
    url_widgets.several("Solver", "solver", known["solver"])
    url_widgets.several("Status", "status", STATUSES)
    url_widgets.several("Author", "author", known["author"])
    tags = list(dict.fromkeys(["", *known["tag"], st.query_params.get("tag", "")]))
    url_widgets.choice("Tag", "tag", tags, lambda tag: tag or "Any")
    _field_filters()
    url_widgets.day("Created since", "since")
    url_widgets.day("Created until", "until")
    url_widgets.choice("Archived runs", "archived", _ARCHIVED)
    if (files := summaries.channel_files(session.database())) or "channels_name" in st.query_params:
        url_widgets.several("Channel file", "channels_name", files)
    return filters.parse_selection(scope, navigation.address())


def _field_filters() -> None:
    def drop_unticked() -> None:
        for name in set(filters.FILTER_FIELDS) - set(st.session_state["filter_fields"]):
            st.query_params.pop(name, None)

    in_url = [name for name in filters.FILTER_FIELDS if name in st.query_params]
    st.session_state["filter_fields"] = list(
        dict.fromkeys([*st.session_state.get("filter_fields", []), *in_url])
    )
    for name in st.multiselect(
        "Scenario fields", filters.FILTER_FIELDS, format_func=axis_title,
        key="filter_fields", on_change=drop_unticked, placeholder="Any",
    ):  # fmt: skip
        url_widgets.text(
            axis_title(name),
            name,
            placeholder=", ".join(filters.choices_of(name)) or "30, 64  or  10..50",
        )
