"""What the user states: the fields, their rules and the presets."""

from irsdm_core import old_paths

old_paths.serve(__name__)
