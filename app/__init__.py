"""Cohorta, a service that projects populations. Its Python modules are internal."""

import os

__version__ = "0.1.0"

# Our matrices are small, and on a busy machine OpenBLAS's threads wait for each other far longer
# than they compute. This must be said before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
