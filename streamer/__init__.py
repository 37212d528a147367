"""Signal processing, messages and their transport. Imports nothing else of Hypnostream."""
