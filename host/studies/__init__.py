"""Limits, digitizer tests and the papers' methods. They return data, and neither write nor draw."""
