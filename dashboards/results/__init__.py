"""Terminal views of scored nights, metrics, model cards and selected electrodes."""
