"""Scores whole recordings, one or many, and writes the results."""
