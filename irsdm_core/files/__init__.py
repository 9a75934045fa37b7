"""What people type and save: settings, ranges, channels and designs."""

from irsdm_core import old_paths


class DoubtfulInputWarning(UserWarning):
    """A file was read, but perhaps not as its author meant."""


old_paths.serve(__name__)
