"""The small trend beside each patient: active time by day."""

from typing import Any

from situa.care._comparing import days_worn, enough_wear_s, mean_of
from situa.care._figures import KEY_FIGURES
from situa.totals._reading import Days

_FIGURE = KEY_FIGURES[0]
_STEP, _HEIGHT, _LEAST_HEIGHT = 9, 30, 1.5  # pixels


def sparkline(days: Days) -> dict[str, Any] | None:
    """A day with nothing measured has no bar, and one worn only in part a hollow one. None if all are empty."""
    values = {day: _FIGURE.of(own) for day, own in days.items()}
    if all(value is None for value in values.values()):
        return None
    today, most = max(days), max(value or 0.0 for value in values.values()) or 1.0
    worn = days_worn(days, enough_wear_s(days, today), today)
    paths = {"worn": "", "partly": "", "none": ""}
    for place, (day, value) in enumerate(values.items()):
        height = max(_HEIGHT * (value or 0.0) / most, _LEAST_HEIGHT)
        if value is None:
            paths["none"] += f"M{place * _STEP + 4} {_HEIGHT}h.1"
        else:
            paths["worn" if day in worn else "partly"] += (
                f"M{place * _STEP + 1} {_HEIGHT + 1}v-{height:.1f}h6v{height:.1f}z"
            )
    mean = _FIGURE.written(mean_of(_FIGURE, list(worn.values())))
    return {"paths": paths, "width": _STEP * len(days), "mean": mean, "days_worn": len(worn)}
