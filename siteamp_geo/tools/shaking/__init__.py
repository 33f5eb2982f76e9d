"""The commands that map an earthquake's shaking."""
