"""Landforms, meshes, geography and fitted models."""
