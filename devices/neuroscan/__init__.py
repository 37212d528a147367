"""NeuroScan's own TCP servers: Curry's NetStreaming, and Scan's Acquire."""
