"""Names for the array types in annotations."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

Floats: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Ints: TypeAlias = np.ndarray[Any, np.dtype[Any]]
Bools: TypeAlias = np.ndarray[Any, np.dtype[Any]]

# What users pass. pandas is named in quotes, so that the kernels need not import it.
Vector: TypeAlias = Union[Floats, "pd.Series", Sequence[float]]
Matrix: TypeAlias = Union[Vector, "pd.DataFrame", Sequence[Sequence[float]], Sequence[Floats]]
Seed: TypeAlias = Union[int, "np.integer[Any]", "np.random.Generator", None]
