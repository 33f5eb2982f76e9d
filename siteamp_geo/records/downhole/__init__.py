"""A surface and a borehole sensor, and the logged column between them."""
