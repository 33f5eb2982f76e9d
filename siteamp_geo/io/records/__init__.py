"""Waveforms, catalogues and picks."""
