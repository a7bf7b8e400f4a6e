"""Names for the array types that cross module borders."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Elements = NDArray[Any]
"""Field elements, one to a cell: uint8 up to GF(2^8), else uint16."""
