"""Field recordings and their metadata: finding, reading, timing and checking them."""
