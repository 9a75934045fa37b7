"""Who may come in, and as what."""

from irsdm_core import old_paths

old_paths.serve(__name__)
