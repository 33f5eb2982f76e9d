"""The demo, and the commands that serve all subjects."""
