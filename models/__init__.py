"""Models that plug into the pipeline, their files and their training."""
