"""Source physics and synthetic ground motion."""
