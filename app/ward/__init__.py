"""Several beds in one process: the ward's file, and the nights of each bed."""
