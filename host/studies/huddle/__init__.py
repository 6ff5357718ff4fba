"""Compare two or three channels that recorded the same motion."""
