"""Terminal views, drawn from messages alone."""
