"""Finds where a template occurs in a stream, played faster or slower."""

from typing import NamedTuple

import numpy as np

from situa_sensors._recording import Floats

# Every recording is brought to this rate, which leaves the quickest repetition 8 samples.
RATE_HZ = 25
# A tiring arm slows down. The range stops short of double and half, which are other counts of the same movement.
_STRETCHES = 1.12 ** np.arange(-4, 5)
# Likeness given up for each unit of squared log stretch: in doubt, the tempo has not changed.
_STRETCH_COST = 0.4
# The share of a repetition, at either end, that it may have in common with its neighbour.
_OVERLAP = 0.14
# Below this a movement is not the template's.
_MIN_LIKENESS = 0.55


class Occurrence(NamedTuple):
    start: int
    stop: int
    likeness: float

    @property
    def length(self) -> int:
        return self.stop - self.start


def likeness(product: Floats, energy: Floats, other_energy: Floats) -> Floats:
    """From the dot product and the energies of two centred movements: their correlation, less for unequal size.

    The same shape at half the size has 0.89, and at a tenth 0.44.
    """
    sizes = np.sqrt(np.maximum(energy * other_energy, 0))
    return np.asarray(product / np.sqrt(sizes * np.abs(energy + other_energy) / 2 + 1e-12))


class Stream:
    """Samples, with the running sums from which any stretch's mean and energy follow."""

    def __init__(self, samples: Floats) -> None:
        self.samples = samples - samples.mean(axis=0)
        self._sums = np.vstack([np.zeros(3), self.samples.cumsum(axis=0)])
        self._squares = np.append(0, (self.samples**2).sum(axis=1).cumsum())
        self._energies: dict[int, Floats] = {}
        self._size = 1 << (len(samples) - 1).bit_length()
        self._spectrum = np.fft.rfft(self.samples.T, self._size)

    def energies(self, length: int) -> Floats:
        """Of `length` samples about their own mean, from every start."""
        if length not in self._energies:
            sums = self._sums[length:] - self._sums[:-length]
            self._energies[length] = self._squares[length:] - self._squares[:-length] - (sums**2).sum(axis=1) / length
        return self._energies[length]

    def energy(self, start: int, stop: int) -> float:
        return float(self.samples[start:stop].var(axis=0).sum() * (stop - start)) if stop > start else 0.0

    def autocorrelation(self, lag: int) -> Floats:
        """The likeness of `lag` samples to the next `lag`, from every start."""
        products = np.append(0, (self.samples[lag:] * self.samples[:-lag]).sum(axis=1).cumsum())
        sums, energies = self._sums[lag:] - self._sums[:-lag], self.energies(lag)
        centred = products[lag:] - products[:-lag] - (sums[lag:] * sums[:-lag]).sum(axis=1) / lag
        return likeness(centred, energies[lag:], energies[:-lag])

    def occurrences(self, template: Floats, taken: np.ndarray) -> list[Occurrence]:
        """In order of time, and outside the samples that are `taken`. Where two overlap, the better one stays."""
        found = []
        for length in {round(len(template) * stretch) for stretch in _STRETCHES}:
            if not 2 < length < len(self.samples):
                continue
            alike = self._likenesses(template, length)
            around = np.concatenate([[0], alike, [0]])
            starts = np.flatnonzero((alike >= _MIN_LIKENESS) & (alike >= around[:-2]) & (alike > around[2:]))
            cost = _STRETCH_COST * np.log(length / len(template)) ** 2
            found += [(alike[start] - cost, int(start), length, float(alike[start])) for start in starts]
        taken, kept = taken.copy(), []
        for merit, start, length, value in sorted(found, reverse=True):
            margin = round(length * _OVERLAP)
            middle = taken[start + margin : start + length - margin]
            if merit >= _MIN_LIKENESS and not middle.any():
                middle[:] = True
                kept.append(Occurrence(start, start + length, min(value, 1.0)))
        return sorted(kept)

    def _likenesses(self, template: Floats, length: int) -> Floats:
        shape = template[((np.arange(length) + 0.5) * len(template) / length).astype(int)]
        shape = shape - shape.mean(axis=0)
        products = np.fft.irfft((self._spectrum * np.fft.rfft(shape.T, self._size).conj()).sum(axis=0), self._size)
        energies = self.energies(length)
        return likeness(products[: len(energies)], energies, (shape**2).sum())

    def average(self, occurrences: list[Occurrence], shift: float) -> Floats:
        """Their mean, at their usual length, with each taken later by a share of its own."""
        length = round(float(np.median([stop - start for start, stop, _ in occurrences])))
        shares = shift + (np.arange(length) + 0.5) / length
        places = np.array([start + shares * (stop - start) for start, stop, _ in occurrences]).astype(int)
        return np.asarray(self.samples[places.clip(0, len(self.samples) - 1)].mean(axis=0))
