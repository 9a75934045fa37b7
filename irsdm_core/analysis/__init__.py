"""What a design does: its ceiling, link budget, worst case, patterns, coverage and error rates."""

from irsdm_core import old_paths

old_paths.serve(__name__)
