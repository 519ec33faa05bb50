"""SciPy's linear filter, imported on first use: every command loads the experiments."""

from numpy.typing import ArrayLike, NDArray


def lfilter(moving: ArrayLike, recursive: ArrayLike, values: NDArray, axis: int = -1) -> NDArray:
    from scipy import signal

    return signal.lfilter(moving, recursive, values, axis=axis)
