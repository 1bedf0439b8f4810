"""The paper's results as long, resumable experiments."""
