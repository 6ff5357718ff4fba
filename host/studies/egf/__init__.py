"""Corner frequencies from the spectral ratios of neighbouring events, whose paths and sites cancel."""
