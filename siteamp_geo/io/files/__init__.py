"""Bytes and text: archives, encodings, values as people write them, and outputs that appear whole."""
