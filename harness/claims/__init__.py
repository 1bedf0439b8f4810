"""State what a correct subject makes of some mean, and test that on fresh calls."""
