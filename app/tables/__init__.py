"""Feature tables on disk."""
