"""Hunt for inputs and claims that are worth a test. Nothing here is evidence."""
