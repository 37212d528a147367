"""The pre-shift check and enrolment: the resting EEG, the questions and the PVT."""
