"""Filter to filter."""
