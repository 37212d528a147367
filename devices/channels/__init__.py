"""Which of a source's columns are EEG, their names and their units."""
