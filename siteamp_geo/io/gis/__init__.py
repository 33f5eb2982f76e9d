"""Rasters, vector layers and their styles."""
