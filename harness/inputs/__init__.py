"""The weights and sizes that a subject is tried on."""
