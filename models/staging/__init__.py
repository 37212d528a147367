"""The sleep stager: its inputs, its network, its training and its evaluation."""
