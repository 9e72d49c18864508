"""Filters as NumPy functions."""
