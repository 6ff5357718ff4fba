"""The files whose layout seisrig defines."""
