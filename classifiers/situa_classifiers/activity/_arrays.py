"""Arrays in a model file: little-endian numbers, regrouped by byte so that they pack well, then zlib, then base64."""

import base64
import binascii
import math
import zlib

import numpy as np

from situa_sensors._recording import Floats

HALF, SINGLE = "<f2", "<f4"
_MAX_VALUES = 2**26


def packed(values: np.ndarray, kind: str) -> bytes:
    """All the numbers' first bytes, then all their second, and so on."""
    largest = float(np.finfo(kind).max)
    numbers = values.clip(-largest, largest).astype(kind).ravel()
    return zlib.compress(numbers.view(np.uint8).reshape(-1, numbers.itemsize).T.tobytes(), 4)


def as_text(data: bytes) -> str:
    return base64.b64encode(data).decode()


def unpacked(data: bytes | str, kind: str, shape: tuple[int, ...], what: str) -> Floats:
    """Raises ValueError, naming `what`, unless the data holds exactly this shape. NaN is let through."""
    if (size := math.prod(shape)) > _MAX_VALUES:
        raise ValueError(f"its {what} are too many")
    width = np.dtype(kind).itemsize
    try:
        data = base64.b64decode(data) if isinstance(data, str) else data
        raw = zlib.decompressobj().decompress(data, size * width + 1)
    except (zlib.error, binascii.Error):
        raise ValueError(f"its {what} are damaged") from None
    if len(raw) != size * width:
        raise ValueError(f"its {what} do not fit the rest")
    values = np.stack(tuple(np.frombuffer(raw, np.uint8).reshape(width, size)), axis=1).view(kind)
    if np.isinf(values).any():
        raise ValueError(f"its {what} are damaged")
    return values.astype(np.float64).reshape(shape)
