"""Reads history and puts it in words."""
