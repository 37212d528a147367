"""From samples to checked, filtered seconds and their band features."""
