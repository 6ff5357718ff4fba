"""Waveforms: their headers, an index of them, and their samples."""
