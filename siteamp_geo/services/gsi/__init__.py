"""The map tiles of the Geospatial Information Authority of Japan."""
