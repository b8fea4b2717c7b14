"""What an activity says about the body. Rest and sit-to-stands are told from it."""

import re
from typing import Literal

from situa_sensors._names import name_key

Posture = Literal["lying", "sitting", "upright", "other"]  # other: neither rest nor on the feet, as in rowing
RESTING = ("lying", "sitting")

# The first match wins. Changes of posture and seated exercise come first, because their names hold the others' words.
_WORDS: dict[Posture, str] = {
    "other": "to up(?<=sit_up) ups exercises? cycling bike rowing wheeling",
    "upright": "stand(ing)? walk(ing)? run(ning)? jog(ging)? (up|down)?stairs treadmill jumping queueing",
    "lying": "lying lie laying sleep(ing)? supine prone bed",
    "sitting": "sit(ting)? seated eating writing reading typing tv driving",
}
# The workbench's editor runs these too, so they must mean the same in JavaScript.
PATTERNS = {posture: re.compile(rf"(^|_)({own.replace(' ', '|')})($|_|\d)") for posture, own in _WORDS.items()}


def guessed_posture(activity: str) -> Posture:
    """From an English name. A name that tells nothing is never taken for rest."""
    return next((posture for posture, own in PATTERNS.items() if own.search(name_key(activity))), "other")
