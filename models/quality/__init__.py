"""Last night's sleep, judged from a few minutes of waking EEG."""
