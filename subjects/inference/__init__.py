"""Work out how a function is called, and where its answer is."""
