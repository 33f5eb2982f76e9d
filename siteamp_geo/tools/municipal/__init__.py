"""Commands that work from the name of a town."""
