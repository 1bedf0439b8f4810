"""The oracle: resampling in exact arithmetic."""
