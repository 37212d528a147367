"""Baselines and past results. This is health data."""
