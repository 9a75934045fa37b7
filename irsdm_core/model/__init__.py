"""What the link is: scenario, geometry, channels and the one evaluator."""

from irsdm_core import old_paths

old_paths.serve(__name__)
