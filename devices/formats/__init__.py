"""Readers of recordings, one file format each."""
