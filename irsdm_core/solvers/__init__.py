"""What a solver is, the registry of them, and the built-in ones."""

from irsdm_core import old_paths

old_paths.serve(__name__)
