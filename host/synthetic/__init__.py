"""Ground motion to play into an instrument."""
