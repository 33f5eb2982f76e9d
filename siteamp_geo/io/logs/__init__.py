"""Borings, lists of sites, and tables of soil properties."""
