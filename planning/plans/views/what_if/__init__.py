"""The pages that try changes."""
