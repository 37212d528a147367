"""The monitor: its settings, the wiring of a session, and its dashboard and keys."""
