"""The motion that a scenario puts under its soil columns."""
