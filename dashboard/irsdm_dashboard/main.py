"""What happens on every page: the guard, signing in, and errors as plain messages."""

import streamlit as st

from irsdm_dashboard import access, navigation, session
from irsdm_dashboard.text import explained

_NO_PASSWORD = """
This server listens beyond its own machine, and no password is set, so it shows nothing else.
Set both passwords in the environment, or in `.streamlit/secrets.toml`, and start it again:
"""


def main() -> None:
    # A Material icon here would be fetched from Google; an emoji is drawn in the page.
    st.set_page_config(
        page_title="irsdm",
        page_icon="📡",
        layout="wide",
        initial_sidebar_state=250,
    )
    passwords = access.passwords()
    is_locked = not passwords and access.listens_beyond_loopback()
    role = None if is_locked else session.sign_in_state(passwords)
    # Navigation comes first even when hidden, so that a link keeps its page through signing in.
    page = st.navigation(navigation.pages(), position="top" if role else "hidden")
    if is_locked:
        st.title("Set a password")
        st.markdown(_NO_PASSWORD)
        st.code("\n".join(f'{name}="..."' for name in access.VARIABLES.values()), language="toml")
        st.markdown("To keep it to this machine instead, start it with `irsdm dashboard`.")
    elif role is None:
        _sign_in(passwords)
    else:
        with explained():
            page.run()
        if passwords:
            _footer(role)


def _sign_in(passwords: dict[str, str]) -> None:
    with st.columns([1, 1.2, 1])[1], st.form("sign-in"):
        st.title("Sign in to irsdm")
        password = st.text_input("Password", type="password", help="The viewer's or the editor's.")
        name = st.text_input("Your name", help="Optional. It is stored with the runs you launch.")
        if st.form_submit_button("Sign in", type="primary"):
            with explained():
                session.sign_in(
                    access.GATE.role_for(password, passwords, st.context.ip_address), name
                )
                st.rerun()


def _footer(role: str) -> None:
    st.divider()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Signed in as an editor." if role == "editor" else "Signed in as a viewer.")
        st.button("Sign out", type="tertiary", on_click=st.session_state.clear)
