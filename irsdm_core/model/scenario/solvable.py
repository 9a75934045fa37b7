"""What is checked before a run is queued, so that a bad request is never stored as a failure."""

from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.channel.knowledge import check_knowledge
from irsdm_core.model.scenario.consistency import bob_weights, check_solvable
from irsdm_core.model.scenario.limits import check_entries
from irsdm_core.model.scenario.scenario import Scenario


def check_request(scenario: Scenario, channels: Channels | None = None) -> None:
    """`scenario` is fitted to any channels. A channel model says how many Bobs it has later."""
    check_solvable(scenario)
    check_knowledge(scenario, channels is None)
    if channels is not None:
        entries = sum(matrix.size for matrix in channels.all_matrices().values())
        check_entries(entries * scenario.irs_group_size)
    if scenario.channel_model is None:
        bob_weights(scenario, 1 + len((channels or scenario).other_bobs))
