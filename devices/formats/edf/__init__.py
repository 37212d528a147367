"""EDF, EDF+, BDF and BDF+: the reader, and the writer of the monitor's recordings."""
