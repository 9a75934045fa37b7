"""Whatever is typed, our parsers give a sound value or an InputError."""

from contextlib import suppress
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from irsdm_core import InputError, Scenario, load_scenario
from irsdm_core.files.array_files import Upload, array_file_bytes
from irsdm_core.files.channel_files import understand, variables_in
from irsdm_core.files.ranges import assignments
from irsdm_core.model.scenario.scenario import INPUT_FIELDS, LINKS
from irsdm_core.runs.schemes import parse_scheme
from irsdm_core.studies.recipe import Recipe, make_recipe
from irsdm_dashboard import filters
from irsdm_db.loaders import selected_runs
from irsdm_db.selection import Selection


def soup(*words):
    return st.lists(st.sampled_from(words) | st.text(max_size=2), max_size=7).map("".join)


NUMBERS = ("0", "1", "2", "30", "-", ".", "e", "1e309", "9" * 30, "nan", "inf", "٣", "²", "\0", " ")
values = soup(*NUMBERS, ":", ",", "..", "/", "[", "]", "unset", "paper", "_")
names = st.sampled_from(INPUT_FIELDS)
many = settings(max_examples=250)


@many
@given(st.lists(st.tuples(names | values, values).map("=".join) | values, max_size=3))
def test_set(texts):
    with suppress(InputError):
        scenario = Scenario(**assignments(texts, "--set"))
        assert Scenario(**scenario.changes()) == scenario


@many
@given(names | st.just("tolerance"), values)
def test_ranges(name, text):
    with suppress(InputError):
        recipe = make_recipe(Scenario(), "gai", {name: text}, draws=5000)
        assert Recipe.from_json(recipe.to_json()) == recipe


@many
@given(soup(*NUMBERS, "=", ",", '"', "[", "start", "random", "tolerance=", "max_iterations="))
def test_solver_options(text):
    with suppress(InputError):
        scheme = parse_scheme(f"gai:{text}")
        assert parse_scheme(scheme.label) == scheme


VARIABLES = variables_in(
    Upload(
        "a.npz",
        array_file_bytes(
            {
                **{link: np.ones((2, 2)) for link in LINKS},
                "H": np.ones((2, 2, 3)),
                "v": np.ones(2),
                "s": 1.0,
            },
            ".npz",
        ),
    )
)
indices = st.lists(st.sampled_from([":", ":", "0", "1", "draw", "-1", "9", ""]), max_size=4).map(
    ",".join
)
picks = st.tuples(
    st.sampled_from("Hvs"),
    indices.map("[{}]".format) | indices.map("({})".format),
    st.sampled_from(["", ".T", "'"]),
)


@many
@given(
    st.sampled_from(LINKS),
    picks.map("".join) | soup(*NUMBERS, "H", "v", "[", "]", ":", "a.npz:", ".H"),
)
def test_channel_mappings(link, text):
    with suppress(InputError):
        reading = understand(VARIABLES, {link: text})
        assert [draw.sizes() for draw in reading.load()] == [reading.sizes] * reading.draws


PARAMETERS = (
    st.sampled_from(["solver", "status", "author", "tag", "since", "until", "archived"]) | names
)


@settings(max_examples=200)
@given(
    soup("all", "experiment-", "scenario-", *NUMBERS),
    st.dictionaries(PARAMETERS, st.lists(values | st.dates().map(str), max_size=2), max_size=3),
)
def test_url_parameters(db, show, parameters):
    with suppress(InputError):
        selection = filters.parse_selection(filters.parse_scope(show) or Selection(), parameters)
        assert selected_runs(db, selection, 5).empty
        compile(filters.pandas_snippet(selection, None, ["scheme"], "seconds"), "snippet", "exec")


@many
@given(
    soup(*NUMBERS, "streams", "scenario", "preset", "=", "\n", "[", "]", "{", "}", '"', ":", ","),
    st.sampled_from(["utf-8", "utf-16"]),
    st.binary(max_size=2),
)
def test_scenario_files(text, encoding, tail):
    Path("a.toml").write_bytes(text.encode(encoding) + tail)
    with suppress(InputError):
        assert isinstance(load_scenario("a.toml"), Scenario)
