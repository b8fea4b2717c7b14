"""The parts of a scenario that say what to aim for, and when to call the care team."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from situa_classifiers._document import Document, problem_at

MAX_GOALS = 20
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
