"""The steps that the built-in solvers are made of."""
