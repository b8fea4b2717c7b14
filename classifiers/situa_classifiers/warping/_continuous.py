"""Names a continuous gesture by a vote of its periods."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from situa_classifiers._scenario import UNKNOWN
from situa_classifiers.warping._bank import TemplateBank
from situa_classifiers.warping._motion import SHAPE_LENGTH, spread, stretched
from situa_classifiers.warping._periods import cut_periods
from situa_sensors._errors import InputError, quote
from situa_sensors._recording import Floats

# More periods of one recording are near copies, and only cost time.
_TEMPLATES_PER_RECORDING = 8
# A period is tried from every third sample, and warping by two samples covers the starts between.
_SHIFT, _BAND = 3, 2
# A vote falls with this power of the distance, so the nearest label takes most of it.
_SHARPNESS = 4
# A mirror image counts as this much further away, so that clockwise and anticlockwise can still be taught apart.
_MIRROR_COST = 1.1
# How much the direction of gravity counts beside the movement, which is scaled to 1.
_POSTURE_WEIGHT = 0.5
# How much the view as measured counts beside the levelled one, which carries better from person to person.
_MEASURED_WEIGHT = 0.3
# A period further than this from every template (root mean square, as a share of its own size) votes for "unknown".
_FURTHEST = 0.8
# Mean acceleration under this is not gravity, and tells nothing of which way is up.
_MIN_GRAVITY_G = 0.3


class ContinuousGestureClassifier:
    """Learns one-period templates from recordings of repeated movement, and names a window by all its periods.

    Each period is compared in two views. As measured, it tells gestures apart by how the sensor is held. Levelled, it
    is the same however the sensor is tilted. Mirror images are tried too: phones differ in sign, and people in hand.
    """

    def __init__(self, rate_hz: float, *, keep_flawed: bool = False) -> None:
        self.rate_hz = rate_hz
        self.keep_flawed = keep_flawed

    def fit(self, X: Sequence[ArrayLike], y: Sequence[Hashable]) -> Self:
        """`X` holds recordings of a few periods or more, each one row of x, y and z per sample, in g."""
        if len(X) != len(y) or not len(X):
            raise InputError(f"There are {len(X)} recordings and {len(y)} labels. Give one or more, each with a label.")
        templates, labels = [], []
        for recording, label in zip(X, y, strict=True):
            periods = cut_periods(recording, self.rate_hz)
            usable = periods if self.keep_flawed else [period for period in periods if not period.flawed] or periods
            chosen = np.linspace(0, len(usable) - 1, min(len(usable), _TEMPLATES_PER_RECORDING)).round().astype(int)
            templates += [usable[index] for index in chosen]
            labels += [label] * len(chosen)
        for label in y:
            if label not in labels:
                raise InputError(
                    f"Nothing repeats in the recordings of {quote(str(label))}. Record the gesture three times or more "
                    f'without a pause. Rest needs no recording: it is "{UNKNOWN}".'
                )
        self.classes_ = list(dict.fromkeys(labels))
        self._members = [np.array([own == label for own in labels]) for label in self.classes_]
        shapes = [stretched(period.samples, SHAPE_LENGTH) for period in templates]
        self._measured = TemplateBank([_measured(shape) for shape in shapes], band=_BAND)
        self._levelled = TemplateBank([_levelled(shape) for shape in shapes], band=_BAND)
        return self

    def predict(self, X: Iterable[ArrayLike]) -> np.ndarray:
        """A label for each window: "unknown" if nothing in it repeats, or what repeats is like no template."""
        shares = [self.vote(window) for window in X]
        return np.array([max(share, key=share.__getitem__) for share in shares], dtype=object)

    def vote(self, window: ArrayLike) -> dict[Hashable, float]:
        """The share of the periods' votes that goes to each label, and to "unknown"."""
        if not hasattr(self, "classes_"):
            raise InputError("The classifier has no templates yet. Call fit first.")
        periods = cut_periods(window, self.rate_hz)
        shares: dict[Hashable, float] = dict.fromkeys([*self.classes_, UNKNOWN], 0.0)
        for period in periods:
            measured, levelled = self._distances(stretched(period.samples, SHAPE_LENGTH))
            if min(measured.min(), levelled.min()) > _FURTHEST:
                shares[UNKNOWN] += 1 / len(periods)
                continue
            weights = np.maximum(levelled + _MEASURED_WEIGHT * measured, 1e-6) ** -_SHARPNESS
            for label, weight in zip(self.classes_, weights / weights.sum(), strict=True):
                shares[label] += float(weight) / len(periods)
        return shares if periods else shares | {UNKNOWN: 1.0}

    def _distances(self, shape: Floats) -> Floats:
        """To the nearest template of each label: (view, label)."""
        views = (
            _nearest_image(self._measured, _measured(shape), [(-1, -1, -1)]),
            _nearest_image(self._levelled, _levelled(shape), [(-1, 1, 1), (1, -1, 1), (-1, -1, 1)]),
        )
        return np.array([[view[own].min() for own in self._members] for view in views]) / np.sqrt(SHAPE_LENGTH)


def _nearest_image(bank: TemplateBank, shape: Floats, mirrors: list[tuple[int, int, int]]) -> Floats:
    """The distance to each template from the best start, of the shape or one of its mirror images."""
    starts = [np.roll(shape, shift, axis=0) for shift in range(0, SHAPE_LENGTH, _SHIFT)]
    plain = np.min([bank.distances(start) for start in starts], axis=0)
    mirrored = np.min([bank.distances(start * mirror) for start in starts for mirror in mirrors], axis=0)
    return np.asarray(np.minimum(plain, _MIRROR_COST * mirrored))


def _scaled(shape: Floats) -> Floats:
    """One scale for all axes, so that an idle axis stays idle."""
    return np.asarray((shape - shape.mean(axis=0)) / max(spread(shape), 1e-6))


def _measured(shape: Floats) -> Floats:
    return np.asarray(_scaled(shape) + _POSTURE_WEIGHT * shape.mean(axis=0))


def _levelled(shape: Floats) -> Floats:
    """Turned so that its axes are sideways, forward and up. Sideways is the sensor's x, unless that is upright."""
    gravity = shape.mean(axis=0)
    if (size_g := np.linalg.norm(gravity)) < _MIN_GRAVITY_G:
        return _scaled(shape)
    up = gravity / size_g
    axis = int(abs(up[0]) > 0.95)
    sideways = np.eye(3)[axis] - up * up[axis]
    sideways /= np.linalg.norm(sideways)
    return _scaled(shape @ np.column_stack([sideways, np.cross(up, sideways), up]))
