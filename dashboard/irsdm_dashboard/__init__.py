"""The Streamlit dashboard."""

from irsdm_core import old_paths

old_paths.serve(__name__)
