"""From stored runs to charts, tables and files."""

from irsdm_core import old_paths

old_paths.serve(__name__)
