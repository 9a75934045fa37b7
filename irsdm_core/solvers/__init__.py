"""What a solver is, the registry of them, and the built-in ones."""
