"""Grids of cells from text and workbooks, and the headers that name their columns."""
