"""Find out whether a resampler is right."""
