"""The sleep stager: its features, its network, its training and its measurement."""
