"""Each paper's results, computed afresh."""
