"""Compiled inner loops. Matrices here are stream-major: beams are streams × dimensions."""

from irsdm_core import old_paths

old_paths.serve(__name__)
