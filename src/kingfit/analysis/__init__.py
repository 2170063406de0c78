"""A whole analysis: what to fit, running it, and its results as one stored document."""
