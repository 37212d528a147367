"""Rebuilds the shipped stager and its figures."""
