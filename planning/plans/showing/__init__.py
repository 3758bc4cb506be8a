"""A plan laid out for reading: headline figures, pivots and flows."""
