"""Stored models, ready for use. A process holds each for as long as it is in use."""

import threading
import time
from functools import cache

from situa.scenarios.models import Prescription
from situa.training.models import TrainedModel
from situa_classifiers import Model
from situa_classifiers._model import parse_model, prepared
from situa_classifiers._warm_up import warm_up

# One that is unused for this long is dropped within as long again. A client that reconnects still finds it.
_IDLE_S = 150

# Models never change. The owner's salt is part of the key because a database that is restored reuses ids.
_Key = tuple[int, str]
_held: dict[_Key, Model] = {}
_used: set[_Key] = set()


def loaded(prescription: Prescription, model_id: int) -> Model:
    """Call it outside a transaction: the first call compiles for some seconds."""
    _used.add(key := (model_id, prescription.patient.access_point_salt))
    if (model := _held.get(key)) is None:
        warm_up()
        _keep_dropping_idle()
        text = TrainedModel.objects.values_list("document_json", flat=True).get(pk=model_id)
        model = _held[key] = prepared(parse_model(text))
    return model


def forget_erased() -> None:
    stored = TrainedModel.objects.filter(pk__in=[pk for pk, _ in list(_held)])
    for key in set(_held) - set(stored.values_list("pk", "job__prescription__patient__access_point_salt")):
        _held.pop(key, None)


def drop_idle() -> None:
    """Those that nobody has asked for since the last call."""
    for key in set(_held) - _used:
        _held.pop(key, None)
    _used.clear()


@cache
def _keep_dropping_idle() -> None:
    def repeat() -> None:
        while True:
            time.sleep(_IDLE_S)
            drop_idle()

    threading.Thread(target=repeat, name="idle-models", daemon=True).start()
