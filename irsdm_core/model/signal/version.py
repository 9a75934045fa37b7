"""The version of the rules by which a design is scored.

1. The rates count the first eavesdropper only.
2. They count the strongest of all who are listed.
3. A null space leaves out only the directions that stand above a link's estimation error.
"""

from irsdm_core.model.channel.channels import Channels
from irsdm_core.model.scenario.scenario import Scenario

MODEL_VERSION = 3


def oldest_model(scenario: Scenario, channels: Channels | None = None) -> int:
    """The oldest version that gives today's rates. Runs made since then are still right."""
    if scenario.alice_irs_csi_error or scenario.alice_bob_csi_error or scenario.alice_eve_csi_error:
        return 3
    return 2 if (channels or scenario).other_eves else 1
