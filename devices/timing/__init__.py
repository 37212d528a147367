"""Keeps the sample clock true: rates, gaps and pacing."""
