"""Confusion matrices, with examples of each mistake: its signal, and why the model answered so."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from situa_classifiers._evaluation import Judged
from situa_classifiers._holding_out import Case
from situa_classifiers._model import Model
from situa_classifiers._result import explain
from situa_sensors import Signal

# Examples kept of one kind of mistake, and of a whole matrix. Every kind has at least one.
_PER_CELL, _PER_MATRIX = 12, 240
# Of one sensor in one window: about as many as a chart can show.
_MAX_SAMPLES = 240


class Confusions:
    """Of activities or of contexts."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = list(names)
        self._counts: Counter[tuple[str, str]] = Counter()
        self._wrong: dict[tuple[str, str], list[tuple[Case, Judged]]] = {}

    def add(self, label: str | None, answer: str | None, case: Case, judged: Judged) -> None:
        if label and answer:
            self._counts[label, answer] += 1
            if label != answer:
                self._wrong.setdefault((label, answer), []).append((case, judged))

    def matrix(self, model: Model, mistakes: list[dict[str, Any]]) -> dict[str, Any]:
        """As JSON values. The examples are added to `mistakes`, and a cell names them by their places there."""
        labelled, answered = (dict.fromkeys(pair[side] for pair in self._counts) for side in (0, 1))
        labels = [name for name in dict.fromkeys([*self._names, *labelled]) if name in labelled]
        answers = list(dict.fromkeys([*(name for name in labels if name in self._names), *answered]))
        most = max(1, min(_PER_CELL, _PER_MATRIX // max(len(self._wrong), 1)))
        cells = []
        for (label, answer), windows in self._counts.most_common():
            wrong, examples = self._wrong.get((label, answer), []), []
            for place in np.linspace(0, len(wrong) - 1, min(most, len(wrong))).round().astype(int):
                mistake = _described(model, *wrong[place]) | {"label": label, "answer": answer}
                examples.append({"number": len(mistakes), "start_s": mistake["start_s"]})
                mistakes.append(mistake)
            cells.append({"label": label, "answer": answer, "windows": windows, "examples": examples})
        strangers = [name for name in labels if name not in self._names]
        return {"labels": labels, "answers": answers, "strangers": strangers, "cells": cells}


def _described(model: Model, case: Case, judged: Judged) -> dict[str, Any]:
    result, context, window = judged
    why = explain(model, result) if window else None
    return {
        "file": case.recording.name if case.recording else None,
        "start_s": None if result.start is None else round(case.offset_s + result.start, 3),
        "window_s": model.scenario.window_s,
        "activity": result.activity,
        "confidence": result.confidence,
        "context": result.context,
        "true_context": context,
        "explanation": why.text if why else None,
        "votes": [vote._asdict() for vote in result.votes],
        "signals": [_thinned(name, signal) for name, signal in window.sensors.items()] if window else [],
    }


def _thinned(sensor: str, signal: Signal) -> dict[str, Any]:
    shown = signal.take(slice(None, None, math.ceil(len(signal) / _MAX_SAMPLES)))
    x, y, z = shown.acceleration_g.astype(np.float64).T.round(3).tolist()
    return {"sensor": sensor, "t": shown.t.round(3).tolist(), "x": x, "y": y, "z": z}
