"""The work of `features`, `train`, `evaluate`, `select` and `adapt`, and their feature tables."""
