"""The commands from borings and landforms to amplification maps."""
