"""One sensor's samples in a window message: lists of numbers, or packed 16-bit counts."""

import binascii
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, model_validator

from situa_sensors import Signal
from situa_sensors._recording import MAX_NUMBER, Floats
from situa_sensors._windows import TIME_DIGITS

# The longest window at the highest rate, with room for a fast clock.
_MAX_SAMPLES = 36_000
_COUNT = np.dtype("<i2")
# A sample's six bytes are eight characters of base64, so there is never any padding.
_SAMPLE_CHARACTERS = 8
# Counts in a g that are tried when packing: thousandths, then the usual converters'.
_USUAL_PER_G = (1000, 4096, 16384, 1024, 2048, 8192)

_Number = Annotated[float, Field(strict=True, gt=-MAX_NUMBER, lt=MAX_NUMBER)]
_Numbers = Annotated[list[_Number], Field(max_length=_MAX_SAMPLES, default_factory=list, fail_fast=True)]
_Base64 = Annotated[str, Field(max_length=_MAX_SAMPLES * _SAMPLE_CHARACTERS, pattern="^[A-Za-z0-9+/]*$")]
_IF_PACKED = Field(exclude_if=lambda value: value is None)


class Samples(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    t: _Numbers  # seconds from the window's start
    x: _Numbers  # g
    y: _Numbers
    z: _Numbers
    # In place of x, y and z: base64 of each sample's three counts. `rate_hz` and `first_s` can take the place of t.
    packed: Annotated[_Base64 | None, _IF_PACKED] = None
    per_g: Annotated[float | None, Field(strict=True, ge=1, le=1e6), _IF_PACKED] = None
    rate_hz: Annotated[float | None, Field(strict=True, ge=0.01, le=1e5), _IF_PACKED] = None
    first_s: Annotated[float | None, Field(strict=True, ge=0, le=1e5), _IF_PACKED] = None

    @model_validator(mode="after")
    def _line_up(self) -> Self:
        if self.packed is not None:
            self._check_packing(self.packed)
        elif self.model_fields_set != {"t", "x", "y", "z"}:
            raise ValueError("expected t, x, y and z, or else packed, per_g and rate_hz")
        else:
            for axis in "xyz":
                if (length := len(getattr(self, axis))) != len(self.t):
                    raise ValueError(f"{axis} has {length} values but t has {len(self.t)}; send one of each per sample")
        if self.t and self.t != sorted(self.t):
            raise ValueError("t goes backwards; send the samples in time order")
        return self

    def _check_packing(self, packed: str) -> None:
        count, rest = divmod(len(packed), _SAMPLE_CHARACTERS)
        if rest:
            raise ValueError("packed ends in mid-sample; send three 16-bit counts for each")
        if self.per_g is None or self.x or self.y or self.z:
            raise ValueError("packed takes the place of x, y and z, and needs per_g")
        if len(self.t) != (0 if self.rate_hz else count) or (self.first_s and not self.rate_hz):
            raise ValueError(f"packed has {count} samples; send either rate_hz, or one t for each")

    @classmethod
    def _of(cls, signal: Signal, packed: bool) -> Self:
        for per_g in _USUAL_PER_G if packed and len(signal.t) else ():
            counts = np.rint(signal.acceleration_g * per_g)
            if np.array_equal(counts / per_g, signal.acceleration_g) and np.abs(counts).max() <= np.iinfo(_COUNT).max:
                text = binascii.b2a_base64(counts.astype(_COUNT).tobytes(), newline=False).decode()
                return cls.model_validate({"packed": text, "per_g": per_g} | _timing(signal.t))
        x, y, z = signal.acceleration_g.T.tolist()
        return cls(t=signal.t.tolist(), x=x, y=y, z=z)

    def _times(self) -> "list[float] | Floats | None":
        """None if there are no samples."""
        if self.packed and self.rate_hz:
            return _even_times(len(self.packed) // _SAMPLE_CHARACTERS, self.rate_hz, self.first_s or 0.0)
        return self.t or None

    def _signal(self) -> Signal:
        if self.packed is None or self.per_g is None:
            return Signal(np.array(self.t), np.column_stack([self.x, self.y, self.z]))
        counts = np.frombuffer(binascii.a2b_base64(self.packed), _COUNT).reshape(-1, 3)
        return Signal(np.asarray(self._times()), counts / self.per_g)


def _timing(t: Floats) -> dict[str, object]:
    rate_hz = round(float((len(t) - 1) / (t[-1] - t[0])), 2) if t[-1] > t[0] >= 0 else 0
    if rate_hz and np.array_equal(_even_times(len(t), rate_hz, float(t[0])), t):
        return {"rate_hz": rate_hz, "first_s": float(t[0])}
    return {"t": t.tolist()}


@lru_cache(maxsize=64)
def _even_times(count: int, rate_hz: float, first_s: float) -> Floats:
    return (first_s + np.arange(count) / rate_hz).round(TIME_DIGITS)
