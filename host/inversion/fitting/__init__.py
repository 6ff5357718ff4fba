"""The fit of one phase: data, model, priors and solver. The modules above describe what it found."""
