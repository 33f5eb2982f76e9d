"""The HTTP client, its cache and the mirror rule."""
