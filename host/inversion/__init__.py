"""Joint inversion of band amplitudes for source, path and site."""
