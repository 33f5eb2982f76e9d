"""Velocity and amplification maps of a mesh, from a model and measurements."""
