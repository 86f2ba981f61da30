"""Demographic methods as pure functions on numpy arrays. Nothing here imports the rest of `app`."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Counts = Array
Rates = Array
