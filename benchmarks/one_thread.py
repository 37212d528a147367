"""Import this first: it holds the numerical libraries, here and in subprocesses, to one thread."""

import os

for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{library}_NUM_THREADS"] = "1"
