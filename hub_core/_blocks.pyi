import numpy as np
from numpy.typing import NDArray

def encode(times: NDArray[np.int64], values: NDArray[np.int64]) -> bytes:
    """One block from rising times and their values."""

def decode(data: bytes) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """A block's times and values. Raises ValueError for bytes that are not a block."""
