"""Terminal views and printed reports, drawn from messages, results and the live signal."""
