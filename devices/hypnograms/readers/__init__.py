"""A reader for each format. Each gives None unless a sure sign shows that the file is its own."""
