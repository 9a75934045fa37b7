"""The pages, and moving between them."""

import importlib
from typing import Any, NoReturn

import streamlit as st

# The key is the module's name and, with hyphens, the URL's path.
PAGES = {
    "compare": ("Compare", "leaderboard"),
    "launch": ("Launch", "rocket_launch"),
    "experiment": ("Experiments", "science"),
    "run": ("Run", "target"),
    "side_by_side": ("Side by side", "compare"),
    "paper": ("Paper", "article"),
    "queue": ("Queue", "pending_actions"),
}
# Launch keeps its own form. Compare is the default page, whose path is empty.
_KEPT = ("", "experiment", "run", "side-by-side", "paper")


def page(name: str) -> Any:
    def show() -> None:
        importlib.import_module(f"irsdm_dashboard.views.{name}").show()

    title, icon = PAGES[name]
    path = name.replace("_", "-")
    return st.Page(
        show, title=title, icon=f":material/{icon}:", url_path=path, default=name == "compare"
    )


def pages() -> list[Any]:
    return [page(name) for name in PAGES]


def address() -> dict[str, list[str]]:
    """Every value of each parameter. `st.query_params` gives only the last."""
    return {name: st.query_params.get_all(name) for name in st.query_params}


def keep_place(path: str) -> None:
    """The top bar's links carry no parameters, so a page takes back those it was left with."""
    state = st.session_state
    places, last = state.setdefault("places", {}), state.get("last_page")
    if last != path and not st.query_params and path in _KEPT:
        st.query_params.from_dict(places.get(path, {}))
    state["last_page"] = path
    places[path] = address()


def go(name: str, /, **parameters: Any) -> NoReturn:
    st.switch_page(page(name), query_params=parameters)


def link(name: str, label: str, /, **parameters: Any) -> None:
    """`label` is Markdown."""
    st.page_link(page(name), label=label, query_params=parameters)
