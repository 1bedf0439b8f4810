"""Turn a finished report or study into text, JSON, JUnit XML and HTML."""
