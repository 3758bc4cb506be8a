"""Bringing an uploaded file into a saved system."""
