"""Passwords and tokens: whatever is wrong with them, nobody is let in by it."""

import time
from pathlib import Path

import pytest
from streamlit import config
from streamlit.testing.v1 import AppTest

from irsdm_dashboard.access import tokens
from irsdm_dashboard.access.passwords import passwords
from tests.support import ROOT

KNOWN = {"viewer": "look", "editor": "touch"}


@pytest.fixture
def secrets(tmp_path, monkeypatch):
    previous, path = config.get_option("secrets.files"), tmp_path / "secrets.toml"
    config.set_option("secrets.files", [str(path)])
    # Streamlit would copy what it reads into the environment, and keep it.
    monkeypatch.setattr("streamlit.runtime.secrets.Secrets.load_if_toml_exists", lambda _: False)
    yield path
    config.set_option("secrets.files", previous)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("IRSDM_EDITOR_PASSWORD = hunter2", "line 1"),
        ('\nIRSDM_EDITOR_PASSWORD = "C:\\hunter2"\n', "line 2"),
        ('IRSDM_EDITOR_PASSWORD = "hunter2', "not valid TOML"),
        ('IRSDM_EDITOR_PASSWORD = ""', "not empty"),
        ("IRSDM_EDITOR_PASSWORD = 1e3", "text in quotes"),
        ('irsdm_editor_password = "hunter2"', "is not read"),
        ('[irsdm]\nIRSDM_EDITOR_PASSWORD = "hunter2"', "is not read"),
    ],
)
def test_a_broken_secrets_file_lets_nobody_in(secrets, text, words):
    secrets.write_text(text)
    app = AppTest.from_file(ROOT / "dashboard" / "app.py", default_timeout=120).run()
    assert ([title.value for title in app.title], len(app.button)) == (
        ["The passwords cannot be read"],
        0,
    )
    assert words in app.error[0].value
    assert "hunter2" not in app.error[0].value


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_by_notepad_is_read(secrets, encoding):
    secrets.write_text("IRSDM_VIEWER_PASSWORD = 'pä\\ss'\r\n", encoding=encoding)
    assert passwords() == {"viewer": "pä\\ss"}


def test_a_token_holds_for_its_role_password_database_and_time(monkeypatch):
    token = tokens.issue("viewer", "Ada", KNOWN)
    assert tokens.verify(token, {**KNOWN, "editor": "new"})[:2] == ("viewer", "Ada")
    assert tokens.verify(token, {"editor": "look"}) is None
    assert tokens.verify(token, {**KNOWN, "viewer": "new"}) is None
    assert tokens.verify("x" + token, KNOWN) is None
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("IRSDM_DB", "another.db")
        assert tokens.verify(token, KNOWN) is None
    later = time.time() + tokens.LIFETIME_S + 5
    monkeypatch.setattr(time, "time", lambda: later)
    assert tokens.verify(token, KNOWN) is None


def test_signing_out_outlasts_the_server_and_a_ticket_is_spent_once(monkeypatch):
    token = tokens.issue("editor", "Ada", KNOWN)
    ticket = tokens.ticket_for(token)
    assert (tokens.redeem(ticket), tokens.redeem(ticket)) == (token, None)
    tokens.revoke(tokens.verify(token, KNOWN))
    monkeypatch.setattr(tokens, "_revoked", set())
    assert tokens.verify(token, KNOWN) is None
    assert Path("state/sign-in/key").stat().st_mode & 0o077 == 0
