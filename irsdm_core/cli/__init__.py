"""The `irsdm` command."""
