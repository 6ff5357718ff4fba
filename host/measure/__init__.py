"""From recordings, or a digitizer's channels, to band amplitudes."""
