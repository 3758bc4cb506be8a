"""Saved systems and plans as files."""
