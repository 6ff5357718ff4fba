"""Events and picks."""
