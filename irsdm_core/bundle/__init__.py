"""One study as one zip file, for a reviewer."""
