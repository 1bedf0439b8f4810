"""From what the user names to source that defines ``resample``."""
