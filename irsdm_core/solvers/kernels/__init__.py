"""Compiled inner loops. Matrices here are stream-major: beams are streams × dimensions."""
