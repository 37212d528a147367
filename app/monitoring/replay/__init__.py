"""Interactive replay: pausing, changing speed and seeking."""
