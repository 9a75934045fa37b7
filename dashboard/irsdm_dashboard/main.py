"""What happens on every page: the guard, signing in, and errors as plain messages."""

from contextlib import suppress
from pathlib import Path

import streamlit as st

from irsdm_core.matlab.loading import load_served_files
from irsdm_dashboard import feedback, lost_session, navigation, session
from irsdm_dashboard.access import gate, sign_in
from irsdm_dashboard.access.passwords import SecretsError, passwords
from irsdm_dashboard.text import explained
from irsdm_dashboard.widgets import notes_form
from irsdm_db.errors import DatabaseError

_PATCHES = Path(__file__).with_name("browser_patches.js").read_text(encoding="utf-8")
# Streamlit keeps Compare's sidebar, empty, if the next page ends before the browser has drawn it.
_NO_EMPTY_SIDEBAR = """<style>[data-testid=stSidebar]:not(
    :has([data-testid=stElementContainer], [data-testid=stSidebarNav])) { display: none }</style>"""


def main() -> None:
    # A Material icon here would be fetched from Google; an emoji is drawn in the page.
    st.set_page_config(
        page_title="irsdm",
        page_icon="📡",
        layout="wide",
        initial_sidebar_state=250,
    )
    with st.container(key="carried-script"):  # hidden, as all that is carried
        st.html(f"<script>{_PATCHES}</script>", unsafe_allow_javascript=True)
    st.html(_NO_EMPTY_SIDEBAR)
    lost_session.notice()
    known, fault = {}, None
    try:
        known = passwords()
    except SecretsError as error:
        fault = error
    is_open = not (fault or known or gate.listens_beyond_loopback())
    visitor = session.admit(known, is_open)
    # Navigation comes first even when hidden, so that a link keeps its page through signing in.
    page = st.navigation(navigation.pages(), position="top" if is_open or visitor else "hidden")
    if is_open or visitor:
        navigation.keep_place(page.url_path)
        feedback.announce()
        load_served_files()
        with explained():
            page.run()
        with suppress(DatabaseError):  # the page has said what is wrong
            notes_form.rescue_drafts()
        if visitor:
            sign_in.footer(visitor)
            sign_in.hand_over_the_cookie()
    elif fault:
        sign_in.report_broken_secrets(fault)
    elif known:
        sign_in.form(known)
    else:
        sign_in.ask_for_a_password()
    lost_session.settled()
