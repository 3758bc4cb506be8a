"""A system as arrays, and the exact numbers that they hold."""
