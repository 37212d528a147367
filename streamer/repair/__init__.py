"""Detects the artefacts of a worn headband in one derivation at 100 Hz, and removes them."""
