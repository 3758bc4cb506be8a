"""A mapping for a file never seen before, or the question that the file leaves open. Start at `proposal`."""
