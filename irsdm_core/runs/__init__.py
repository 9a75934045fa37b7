"""One solve: its identity, its result, and reading it back."""
