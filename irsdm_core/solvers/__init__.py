"""The solvers: one file each, the steps that they share, and the registry."""
