"""Store the independent search's rates, which take too long to find in every test run.

Run `python -m tests.data.make_searched_rates` after changing tests/geometries.py.
"""

import json
from pathlib import Path

from tests.geometries import random_geometry
from tests.search import many_start_rate

PATH = Path(__file__).with_name("searched_rates.json")
SEEDS = range(1000, 1200)


def searched_rate(seed):
    return round(many_start_rate(random_geometry(seed), 16), 5)


def stored_rates():
    return {int(seed): rate for seed, rate in json.loads(PATH.read_text()).items()}


if __name__ == "__main__":
    PATH.write_text(json.dumps({seed: searched_rate(seed) for seed in SEEDS}, indent=0) + "\n")
