"""The one search: a problem in its fewest coordinates, where to start, and the climbs from there."""

from irsdm_core import old_paths

old_paths.serve(__name__)
