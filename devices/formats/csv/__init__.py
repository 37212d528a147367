"""Text tables with a row for each sample, including vendors' exports."""
