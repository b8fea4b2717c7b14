"""The parts of a scenario that say what to aim for, and when to call the care team."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from situa_classifiers._document import Document, problem_at

MAX_GOALS = 20
# What fits in 24 hours: three steps a second, a repetition in 6 s, and a sit-to-stand in 12 s.
_MOST_A_DAY = {"minutes": 1440, "steps": 259_200, "repetitions": 14_400, "sit_to_stands": 7200}
_Minutes = Annotated[float, Field(ge=1, le=43_200)]


class Goal(Document):
    amount: Annotated[float, Field(gt=0, le=1e6)]
    unit: Literal["minutes", "steps", "repetitions", "sit_to_stands"] = "minutes"
    activity: Annotated[str, Field(max_length=100)] | None = None  # None: any
    context: Annotated[str, Field(max_length=100)] | None = None  # None: anywhere
    per: Literal["day", "week"] = "day"

    @model_validator(mode="after")
    def _can_be_counted(self) -> Self:
        if self.activity is None and self.unit in ("minutes", "repetitions"):
            raise problem_at(("activity",), f"a goal in {self.unit} needs an activity")
        if self.activity is not None and self.unit == "sit_to_stands":
            raise problem_at(("activity",), "sit-to-stands are not of one activity; remove it")
        if self.amount > (most := _MOST_A_DAY[self.unit] * (7 if self.per == "week" else 1)):
            unit = self.unit.replace("_", "-")
            raise problem_at(("amount",), f"a {self.per} has room for {most:,} {unit} at most; choose fewer")
        return self


class AlertRules(Document):
    """None or False switches a rule off."""

    fall: bool = True
    fall_repeat_min: _Minutes = 10.0  # until someone acknowledges it
    immobile_min: _Minutes | None = 240.0
    missed_goal: bool = True
    # These two outlast a night on the charger.
    silent_min: _Minutes | None = 720.0
    not_worn_min: _Minutes | None = 720.0
    battery_percent: Annotated[int, Field(ge=1, le=99)] | None = 15
    unknown_points: Annotated[float, Field(ge=1, le=100)] | None = 15.0  # the rise in the share of `unknown`
