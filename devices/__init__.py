"""Sources of EEG: headsets, files and the simulator."""
