"""Compiles or loads the kernels ahead of time, so that the first real window does not wait for them."""

from functools import cache

from situa_classifiers._compiled import KEEP_GIL
from situa_classifiers._monitor import classify
from situa_classifiers._training import train
from situa_sensors._simulation import Bout, SimulatedPerson


@cache
def warm_up() -> None:
    bouts = [Bout("home", "sitting", 12), Bout("home", "walking", 12)]
    recording = SimulatedPerson("warm-up").recording(bouts, ["waist"])
    model = train([recording]).model
    before = KEEP_GIL.set(True)
    list(classify(model, recording))
    KEEP_GIL.reset(before)
