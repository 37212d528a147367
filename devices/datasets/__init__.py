"""Collections of files: finding recordings, pairing them with labels, and telling their type."""
