"""A system compiled to integer arrays: the paper's W(M)."""
