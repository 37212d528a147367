"""The papers' feature sets, computed from the pipeline's seconds."""
