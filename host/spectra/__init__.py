"""Band amplitudes: the table in which every route meets, and the ways of filling it."""
