"""The page on which `review` shows a night: its markup, its style and its scripts."""
