"""Tests of a digitizer against its profile, with or without hardware."""
