"""Systems and results as files and as bytes."""
