"""Make the calls, hold each to the rules, and gather them into samples."""
