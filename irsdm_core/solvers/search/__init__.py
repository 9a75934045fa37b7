"""The one search: a problem in its fewest coordinates, its starts, and the climbs from them."""

from irsdm_core import old_paths

old_paths.serve(__name__)
