"""Solvers that are MATLAB or Octave functions."""
