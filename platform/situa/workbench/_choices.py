"""What the editor offers, in a physiotherapist's words."""

from typing import NamedTuple

from situa_classifiers._plugins import installed
from situa_classifiers.context._members import MEMBER_GROUP, MEMBERS


class MemberChoice(NamedTuple):
    label: str
    meaning: str
    usual: bool = False


class Setting(NamedTuple):
    label: str
    meaning: str
    range: tuple[float, float] | None = None  # of a number
    options: dict[str, str] = {}


_MEMBERS = {
    "wifi": MemberChoice("WiFi", "The networks in range. The best guide indoors.", True),
    "sound": MemberChoice("Sound", "The character of background noise. No audio is kept.", True),
    "time": MemberChoice("Time of day", "Where the patient usually is at this hour.", True),
    "location": MemberChoice("Location", "Only if the patient agrees. Coordinates are never stored.", True),
    "wifi_closest": MemberChoice("WiFi, by the strongest networks", "A simple rule from the thesis."),
    "sound_peak": MemberChoice("Sound, by its strongest pitch", "A simple rule from the thesis."),
    "sound_stumps": MemberChoice("Sound, by boosted rules", "AdaBoost on the sound's features."),
    "sound_svm": MemberChoice("Sound, by a support vector machine", "Another way to weigh the same features."),
    "sound_network": MemberChoice("Sound, by a neural network", "Another way to weigh the same features."),
    "table_tree": MemberChoice("A decision table", "The thesis's order of WiFi first, then time."),
}

# By their place in a scenario.
SETTINGS = {
    "window_s": Setting("Seconds per result", "Shorter catches brief movements. Longer is steadier.", (1, 30)),
    "not_worn_min": Setting(
        "Minutes of stillness that mean “not worn”", "With no sign of breathing or shifting.", (1, 1440)
    ),
    "policy.tolerance_points": Setting(
        "Points of accuracy to trade for battery", "Sensors sleep where they add less than this.", (0, 50)
    ),
    "selection": Setting(
        "The place’s say in the activity",
        "When it only guides, clear movement can overrule a wrong place.",
        options={"weighted": "It guides", "hard": "It decides"},
    ),
    "policy.falls": Setting("Keep watching for falls", "The best placed sensor never sleeps."),
    "smoothing": Setting("Smooth over time", "The moments before may settle a doubtful one."),
    "admit_unknown": Setting("Say “unknown” for unfamiliar movement", "Otherwise it gets the nearest activity's name."),
}

POSTURES = {"lying": "Lying", "sitting": "Sitting", "upright": "On the feet", "other": "None of these"}

CONTEXTS = ("home", "outdoors", "gym", "work", "clinic")
# With the instruction that each starts with.
ACTIVITIES = {
    "sitting": "Sit as you usually do. Read, talk or watch something.",
    "standing": "Stand as you would when waiting. Hold on to something if you need to.",
    "lying": "Lie down as you would to rest. Change sides once or twice.",
    "walking": "Walk at your usual pace, with your usual aid. Turn round now and then.",
    "stairs": "Go up and down the stairs, holding the rail.",
    "cycling": "Pedal at a pace that you can keep up.",
}


def members() -> dict[str, MemberChoice]:
    others = dict.fromkeys([*MEMBERS, *installed(MEMBER_GROUP)])
    return _MEMBERS | {name: MemberChoice(name, "An installed plug-in.") for name in others if name not in _MEMBERS}


def member_label(name: str) -> str:
    return _MEMBERS[name].label if name in _MEMBERS else name
