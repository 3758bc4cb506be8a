"""Random systems."""
