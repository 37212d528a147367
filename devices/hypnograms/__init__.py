"""Readers of hypnogram files. Each gives a `Listing`, which becomes intervals and then epochs."""
