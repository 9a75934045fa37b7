"""The pages shown before anyone is let in, and the line that says who is."""

import json
from collections.abc import Mapping

import streamlit as st

from irsdm_core.errors import InputError
from irsdm_dashboard import session
from irsdm_dashboard.access import gate, tokens
from irsdm_dashboard.access.passwords import VARIABLES, SecretsError
from irsdm_dashboard.access.server import COOKIE_PATH, TICKET_HEADER
from irsdm_dashboard.text import explained, markdown_text

_NO_PASSWORD = """
This server listens beyond its own machine, and no password is set, so it shows nothing else.
Set both passwords in the environment, or in `.streamlit/secrets.toml`, and start it again:
"""
_LONGEST_NAME = 80


def _example() -> None:
    st.code("\n".join(f"{name} = '...'" for name in VARIABLES.values()), language="toml")


def ask_for_a_password() -> None:
    st.title("Set a password")
    st.markdown(_NO_PASSWORD)
    _example()
    st.markdown("To keep it to this machine instead, start it with `irsdm dashboard`.")


def report_broken_secrets(error: SecretsError) -> None:
    st.title("The passwords cannot be read")
    st.error(markdown_text(error), icon=":material/error:")
    st.markdown("Nobody is let in until it is mended. Then reload this page.")
    _example()


def form(passwords: Mapping[str, str]) -> None:
    with st.columns([1, 1.2, 1])[1], st.form("sign-in"):
        st.title("Sign in to irsdm")
        name = st.text_input(
            "Your name", max_chars=_LONGEST_NAME, autocomplete="username",
            help="Editors need one. It is stored with what they launch and write.",
        )  # fmt: skip
        password = st.text_input(
            "Password", type="password", autocomplete="current-password",
            help="The viewer's or the editor's.",
        )  # fmt: skip
        if st.form_submit_button("Sign in", type="primary"):
            with explained():
                role = gate.GATE.role_for(password, passwords, st.context.ip_address)
                if role == "editor" and not name.strip():
                    raise InputError("Editors need a name, so that their runs are theirs.")
                token = tokens.issue(role, " ".join(name.split())[:_LONGEST_NAME], passwords)
                st.session_state.update(token=token, ticket=tokens.ticket_for(token))
                st.rerun()


def hand_over_the_cookie() -> None:
    if tokens.is_unspent(ticket := st.session_state.get("ticket", "")):
        options = {"method": "POST", "headers": {TICKET_HEADER: ticket}, "keepalive": True}
        # Relative, since a proxy may serve the pages under a path that the server never sees.
        call = f"fetch({json.dumps(COOKIE_PATH)}, {json.dumps(options)})"
        st.html(f"<script>{call}</script>", unsafe_allow_javascript=True)


def footer(sign_in: tokens.SignIn) -> None:
    role = "an editor" if sign_in.role == "editor" else "a viewer"
    who = f"{sign_in.name}, {role}" if sign_in.name else role
    st.divider()
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(markdown_text(f"Signed in as {who}."))
        st.button("Sign out", type="tertiary", on_click=session.sign_out, args=(sign_in,))
