from pathlib import Path

import pytest

from irsdm_core import Scenario, load_scenario, preset
from irsdm_core.files import DoubtfulInputWarning
from irsdm_core.files.ranges import expand_values
from irsdm_core.files.settings import load_settings

TOML = '# café – 55°\nirs_elements = 40\nan_power = "budget"\nstream_shares = [0.5, 0.3]\n'
JSON = '{\n"irs_elements": 40,\n"an_power": "budget",\n"stream_shares": [0.5, 0.3]\n}\n'
EXPECTED = Scenario(irs_elements=40, an_power="budget", stream_shares=(0.5, 0.3))
SAVED_AS = {
    **{
        name: (lambda text, name=name: text.encode(name))
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\xa0").encode(),
    "capitals": lambda text: text.upper().encode(),
    "40.0": lambda text: text.replace("40", "40.0").encode(),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
@pytest.mark.parametrize(
    ("name", "text"), [("a.toml", TOML), ("A.TOML", TOML), ("A.JSON", JSON), ("a.txt", JSON)]
)
def test_however_it_was_saved_it_reads_the_same(name, text, save):
    Path(name).write_bytes(save(text))
    assert load_scenario(name) == EXPECTED


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.toml", "streams = 2\nan_share = 0,2\n", "line 2: a number has a comma"),
        ("a.json", '{"streams": 2,\n"an_share": 0,2}', "line 2: a number has a comma"),
        ("a.toml", 'streams = 2\nan_share = "0,2"\n', "line 2: an_share has a comma"),
        ("a.toml", "[vary]\nan_share = [0,1, 0,2]\n", "line 2: a number has a comma"),
        ("a.toml", "streams = 2\n\nstreams = 3\n", "line 3: the key streams is repeated"),
        ("a.toml", "streams = 2\n\nStreams = 3\n", "line 3: the key streams is repeated"),
        ("a.toml", "streams = 2\n[scenario]\nstreams = 3\n", "line 3: the key streams is repeated"),
        ("a.json", '{"streams": 2,\n"streams": 3}', "line 2: the key streams is repeated"),
        (
            "a.toml",
            "streams = 2\nstreems = 3\n",
            "line 2: Unknown field 'streems'. Did you mean streams",
        ),
        ("a.json", '{\n"power_dbm": NaN}', "line 2: power_dbm must be a finite number"),
        ("a.toml", "an_power = budget\n", "line 1: not valid TOML"),
        ("a.toml", "vary = 3\n", "line 1: vary must be a table"),
        ("a.json", "[1]", "must hold one object"),
        ("a.json", "[" * 100_000, "nested too deeply"),
        ("a.toml", "", "it is empty"),
        ("a.toml", "#" * 1_000_001, "limit of 1 MB"),
    ],
    ids=lambda value: value[:30],
)
def test_a_doubtful_file_is_refused_with_its_line(name, text, message):
    Path(name).write_text(text)
    with pytest.raises(ValueError, match=message):
        load_settings(name)


@pytest.mark.parametrize(("name", "encoding"), [("保密速率", "gbk"), ("Größe", "cp1252")])
def test_a_name_in_a_windows_encoding_is_read_and_shown(name, encoding):
    Path("a.toml").write_bytes(f'name = "{name}"\nirs_elements = 40\n'.encode(encoding))
    with pytest.warns(DoubtfulInputWarning, match=f"{name}.*save the file as UTF-8"):
        assert load_settings("a.toml").name == name


@pytest.mark.filterwarnings("error")
def test_a_garbled_name_never_passes_without_a_word():
    Path("a.toml").write_bytes('name = "Скорость"'.encode("cp1251"))
    with pytest.raises(DoubtfulInputWarning):
        load_settings("a.toml")
    Path("a.toml").write_bytes('name = "Скорость"'.encode())
    assert load_settings("a.toml").name == "Скорость"


def test_a_file_may_start_from_a_preset():
    Path("a.toml").write_text(
        'preset = "fading"\n[scenario]\nirs_elements = 8\nalice_bob_rician_k = "unset"'
    )
    assert load_scenario("a.toml") == preset("fading").replace(
        irs_elements=8, alice_bob_rician_k=None
    )


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("10:-10:-10", [10, 0, -10]),
        ("1:6:2", [1, 3, 5]),
        ("5:5:1", [5]),
        ("1:2:1, a", [1, 2, "a"]),
    ],
)
def test_a_range_includes_its_stop(text, values):
    assert expand_values("x", text) == values


@pytest.mark.parametrize(
    "text",
    ["1:5", "1:5:0", "5:1:1", "10:10:100", "10:20:100", "0:nan:1", "0:1e99:1", "0,1; 0,2", ","],
)
def test_a_senseless_range_is_refused(text):
    with pytest.raises(ValueError, match="field"):
        expand_values("field", text)
