"""A budget laid out for people, read as a system. Nothing here imports Django."""
