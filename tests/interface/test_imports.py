"""Every module of a release still imports, and no files import each other."""

import graphlib
import importlib
import sys
from pathlib import Path

import grimp
import pytest

from irsdm_core import old_paths
from tests.support import python

RELEASED = Path(__file__).with_name("released_modules.txt").read_text().split()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_every_released_module_imports_and_has_names():
    for path in RELEASED:
        module = importlib.import_module(path)
        assert hasattr(module, "__path__") or hasattr(module, "__file__") or module.__all__, path
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("irsdm_core.experiments.never_was")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_every_old_name_leads_somewhere():
    for path, homes in old_paths.MODULES.items():
        assert "__getattr__" in vars(importlib.import_module(path)), f"{path} must call serve"
        assert all(map(importlib.import_module, homes))
    for path, renamed in old_paths.NAMES.items():
        assert all(hasattr(importlib.import_module(path), name) for name in renamed), path
    assert not [finder for finder in sys.meta_path if "irsdm_core" in repr(finder)]


def test_an_old_import_gives_todays_object_and_warns_at_the_users_line():
    done = python("""
        from irsdm_core.experiments.sweeps import sweep
        from irsdm_core.model.link import Link
        from irsdm_core.files.array_files import FileSource, Source
        from irsdm_core.experiments import stored
        from irsdm_core.experiments.executors import *
        import irsdm_core
        import importlib; importlib.invalidate_caches()
        import irsdm_core.solvers.gai
        assert irsdm_core.solvers.gai.gai and irsdm_core.solvers.nsp.nsp
        from irsdm_core.model.channel.draw import Draw
        assert (sweep, Link, Source) == (irsdm_core.sweep, Draw, FileSource)
        assert LocalPool is type(make_executor(1))
        scenario = irsdm_core.Scenario(stream_shares=[0.5, 0.3])
        irsdm_core.run(scenario, "nsp")
        assert stored.scenario_of(stored.run_row(1)) == scenario
    """)
    assert done.returncode == 0, done.stderr
    for line, advice in enumerate(("studies.sweeps", "Draw", "FileSource", "runs.stored"), 2):
        said = [
            text for text in done.stderr.splitlines() if text.startswith(f"<string>:{line}: Dep")
        ]
        assert advice in "".join(said), done.stderr


def test_a_worker_loads_no_database():
    code = "import sys, irsdm_core.execution.jobs; assert 'sqlalchemy' not in sys.modules"
    assert python(code).stderr == ""


def test_a_room_of_the_model_can_be_imported_first():
    assert python("import irsdm_core.model.scenario.declarations").stderr == ""


def test_no_files_import_each_other_even_by_way_of_others():
    graph = grimp.build_graph("irsdm_core", "irsdm_db", "irsdm_dashboard", cache_dir=None)
    # The two packages name their contents for type checkers, and load them on first use.
    files = graph.modules - {"irsdm_core", "irsdm_db"}
    imports = {file: graph.find_modules_directly_imported_by(file) & files for file in files}
    assert set(graphlib.TopologicalSorter(imports).static_order()) == files
