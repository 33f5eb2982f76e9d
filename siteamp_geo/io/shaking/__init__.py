"""Earthquake sources, observed motion, and rasters of the ground."""
