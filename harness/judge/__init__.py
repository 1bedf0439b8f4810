"""The one statistical test, and the one place where a failure can be made."""
