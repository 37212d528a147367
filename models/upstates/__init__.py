"""Foretells the positive peak of each large slow wave, for closed-loop stimulation."""
