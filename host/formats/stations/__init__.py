"""Station metadata: places, directions and responses."""
