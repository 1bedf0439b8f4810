"""What every check uses: inputs, samples, the statistical test, and reproductions."""
