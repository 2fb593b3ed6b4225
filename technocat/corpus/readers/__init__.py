"""One reader a library format. Each is `read(path, vocabulary)`, and yields an Entry or a Skipped for all it finds."""
