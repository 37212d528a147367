"""Carries messages over ZeroMQ."""
