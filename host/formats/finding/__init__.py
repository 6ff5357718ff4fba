"""From the paths that a user gives to files of known kinds."""
