"""A seed stands for a draw only for as long as NumPy keeps its streams."""

import pytest

from irsdm_core import Scenario, load_design, preset, run, sweep
from irsdm_core.model.channel import randomness


def test_a_seed_that_gives_other_channels_is_reported(db, cli, monkeypatch):
    run(preset("fading"), "no-irs", db)
    run(Scenario(), "no-irs", db)
    assert cli(["doctor", "--rescore", "--db", db]).code == 0
    monkeypatch.setattr(randomness, "_CHANNEL", 7)
    with pytest.raises(ValueError, match="Seed 0 no longer gives the channels"):
        load_design(1, db)
    assert load_design(2, db).rates().secrecy_rate > 0
    with pytest.warns(UserWarning, match="no longer gives"):
        run(preset("fading"), "no-irs", db)
    with pytest.warns(UserWarning, match="no longer gives"):
        sweep(preset("fading"), "no-irs", db=db, workers=1)
    checked = cli(["doctor", "--rescore", "--db", db])
    assert (checked.code, "Run 1: Seed 0 no longer" in checked.out) == (1, True)
