"""Readers of recording formats. `registry` has the table of them."""
