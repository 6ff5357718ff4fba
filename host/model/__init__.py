"""The vocabulary: medium, source physics, events, stations, band amplitudes and results. No I/O."""
