"""The route through a digitizer: what is played into it, and what its filter channels report."""
