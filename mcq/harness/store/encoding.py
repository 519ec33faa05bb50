"""Arrays, Series and DataFrames as bytes, without pickle. docs/formats.md has the layout."""

import io
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcq.arrays import Floats


def encode_arrays(values: Mapping[str, Any]) -> bytes:
    """A line of JSON that describes the values, then their arrays in NumPy's format, deflated."""
    arrays: list[Floats] = []
    header = {name: _describe(value, arrays) for name, value in values.items()}
    stream = io.BytesIO()
    stream.write(json.dumps(header, default=str).encode() + b"\n")
    for array in arrays:
        np.save(stream, array, allow_pickle=False)
    return zlib.compress(stream.getvalue(), 1)


def decode_arrays(blob: bytes) -> dict[str, Any]:
    stream = io.BytesIO(zlib.decompress(blob))
    header = json.loads(stream.readline())
    return {name: _read(description, stream) for name, description in header.items()}


def _describe(value: Any, arrays: list[Floats]) -> dict[str, Any]:
    if not hasattr(value, "iloc"):
        arrays.append(_storable(value))
        return {"kind": "array"}
    index = _describe_index(value.index, arrays)
    if value.ndim == 1:
        arrays.append(_storable(value))
        return {"kind": "series", "index": index, "name": value.name}
    columns = _describe_index(value.columns, arrays)
    arrays.extend(_storable(column) for _, column in value.items())
    return {"kind": "frame", "index": index, "columns": columns}


def _describe_index(index: Any, arrays: list[Floats]) -> list[dict[str, Any]]:
    levels = []
    for position in range(index.nlevels):
        level = index.get_level_values(position)
        description = {"name": level.name}
        if str(level.dtype).startswith("period"):
            description["period"], level = level.freqstr, level.to_timestamp()
        elif getattr(level, "tz", None):
            description["zone"], level = str(level.tz), level.tz_convert(None)
        levels.append(description)
        arrays.append(_storable(level))
    return levels


def _storable(values: Any) -> Floats:
    array = np.asarray(values)
    if array.dtype.hasobject:
        array = np.array(array.tolist())
    if array.dtype.hasobject:
        raise TypeError("only numbers, dates and text, and arrays of them, can be stored")
    return array


def _read(description: dict[str, Any], stream: io.BytesIO) -> Any:
    if description["kind"] == "array":
        return np.load(stream)
    import pandas as pd

    index = _read_index(description["index"], stream)
    if description["kind"] == "series":
        name = description["name"]
        return pd.Series(np.load(stream), index, name=tuple(name) if type(name) is list else name)
    columns = _read_index(description["columns"], stream)
    frame = pd.DataFrame({position: np.load(stream) for position in range(len(columns))}, index)
    return frame.set_axis(columns, axis="columns")


def _read_index(descriptions: list[dict[str, Any]], stream: io.BytesIO) -> Any:
    import pandas as pd

    levels = []
    for description in descriptions:
        level = pd.Index(np.load(stream), name=description["name"])
        if "period" in description:
            level = level.to_period(description["period"])
        elif "zone" in description:
            level = level.tz_localize("UTC").tz_convert(description["zone"])
        levels.append(level)
    return levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
