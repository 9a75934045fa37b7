"""A figure of merit of your own, for every scheme: how unevenly it loads Alice's amplifiers.

irsdm sweep --plugin examples/peak_power.py --vary irs_elements=10,30 --name sizes
irsdm table sizes --metric antenna_peak_db
"""

import numpy as np

from irsdm_core import register_metric


@register_metric("antenna_peak_db")
def antenna_peak_db(design) -> float:
    """The busiest antenna's power over the mean of all, with the artificial noise."""
    streams = np.abs(design.beams) ** 2 @ design.stream_shares
    powers = streams + np.sum(np.abs(design.an_beams) ** 2, axis=1)
    return 10 * np.log10(powers.max() / powers.mean())
