"""What people type and save: settings, ranges, channels and designs."""
