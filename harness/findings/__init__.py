"""Put what was found into words, and into a script that shows it."""
