"""The gettext catalogue of Japanese, and its upkeep."""
