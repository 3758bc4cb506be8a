"""A system as lists and trees that can be searched and paged."""
