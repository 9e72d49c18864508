"""Questions about a filter."""
