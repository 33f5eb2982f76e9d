"""The commands that measure a site from its records."""
