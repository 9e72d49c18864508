"""A filter written out: one file for each language or format."""

from symfilt.targets.exporting import export

__all__ = ["export"]
