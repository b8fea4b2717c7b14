"""The messages of the live sockets. docs/live-protocol.md describes them."""

from datetime import datetime, timedelta
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, AwareDatetime, BaseModel, ConfigDict, Field, TypeAdapter

from situa_classifiers import Policy
from situa_client._samples import Samples
from situa_sensors import Surroundings, Window
from situa_sensors._windows import MAX_SURROUNDINGS_PER_WINDOW
from situa_sensors.formats._motion_csv import MAX_SENSORS

MAX_MESSAGE_BYTES = 8 * 2**20
# Over HTTP: 20 minutes of 4 s windows, which are answered in a few seconds.
MAX_BATCH_MESSAGES = 300
# Why a socket was closed: its token, its session or its right to the prescription has ended.
CLOSE_FORBIDDEN = 4403
# The code of the error for a window that was recorded after its prescription ended.
ENDED = "ended"


def _plausible(time: datetime) -> datetime:
    if not 1970 < time.year < 2200:
        raise ValueError(f"expected a year from 1971 to 2199, found {time.year}")
    return time


class _Message(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Device(_Message):
    """How a sensor is doing."""

    state: Literal["connecting", "streaming", "asleep", "reconnecting", "lost"]
    battery_percent: Annotated[int, Field(ge=0, le=100)] | None = None


class Numbered(_Message):
    """What makes a message the same message when it is sent again."""

    model_config = ConfigDict(extra="ignore")

    stream: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")]
    seq: Annotated[int, Field(strict=True, ge=0, lt=2**53)]


class _Request(Numbered):
    model_config = ConfigDict(extra="forbid")

    start: Annotated[AwareDatetime, Field(strict=True), AfterValidator(_plausible)]


class WindowMessage(_Request):
    type: Literal["window"] = "window"
    sensors: Annotated[dict[str, Samples], Field(max_length=MAX_SENSORS)]
    surroundings: Annotated[tuple[Surroundings, ...], Field(max_length=MAX_SURROUNDINGS_PER_WINDOW)] = ()
    last: bool = False  # no more follow, so a fall that awaits its verdict is judged now
    devices: Annotated[dict[str, Device], Field(max_length=MAX_SENSORS)] | None = None  # when they have changed

    @classmethod
    def of(
        cls,
        window: Window,
        stream: str,
        seq: int,
        started_at: datetime,
        *,
        last: bool = False,
        devices: dict[str, Device] | None = None,
        packed: bool = False,
    ) -> Self:
        """The window without its labels, dated from the recording's first sample.

        With `packed`, a sensor's samples are sent as 16-bit counts if that changes none of them.
        """
        sensors = {name: Samples._of(signal, packed) for name, signal in window.sensors.items()}
        surroundings = tuple(seen.unlabelled() for seen in window.surroundings)
        start = started_at + timedelta(seconds=window.start)
        return cls(
            stream=stream, seq=seq, start=start, sensors=sensors, surroundings=surroundings, last=last, devices=devices
        )

    def window(self, start_s: float, window_s: float, surroundings: tuple[Surroundings, ...] | None = None) -> Window:
        sensors = {name: own._signal() for name, own in self.sensors.items() if own.t or own.packed}
        return Window(start_s, start_s + window_s, sensors, self.surroundings if surroundings is None else surroundings)


class SurroundingsMessage(_Request):
    type: Literal["surroundings"] = "surroundings"
    surroundings: Surroundings
    independent: bool = False  # judge it alone, and do not remember it


Request = WindowMessage | SurroundingsMessage
REQUESTS: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="type")])


class VoteMessage(BaseModel):
    member: str
    context: str
    share: float
    age_s: int


class PolicyMessage(BaseModel):
    """Comes before a result, and holds from the window after it."""

    type: Literal["policy"] = "policy"
    stream: str
    sensors: dict[str, float | None]  # those to have on, each with its least rate in Hz, or null for its usual one
    context: str | None
    paused: bool

    @property
    def policy(self) -> Policy:
        return Policy(self.sensors, self.context, self.paused)


class ResultMessage(BaseModel):
    """Fields that a later server adds are ignored."""

    type: Literal["result"] = "result"
    id: int
    stream: str
    seq: int
    start: datetime
    end: datetime
    context: str
    activity: str | None
    confidence: float
    sensors: list[str]
    runner_up: str | None
    steps: int | None
    cadence_spm: float | None
    enmo_mg: float | None
    falls: list[datetime]
    context_confidence: float
    votes: list[VoteMessage]
    devices: dict[str, Device] | None
    model: int
    received_at: datetime
    repetitions: int | None = None  # an earlier server sends none of these three
    tempo_per_min: float | None = None
    likeness: float | None = None
    repeat: bool = False
    moved_to: int | None = None  # on the stream socket: the prescription that is ready to take over


class ErrorMessage(BaseModel):
    type: Literal["error"] = "error"
    code: str
    field: str | None = None
    message: str
    stream: str | None = None
    seq: int | None = None
