"""Make the calls of a job, on a Python function or on a program."""
