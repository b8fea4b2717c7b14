"""The SDK's one door."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from situa_client import _sending
from situa_client._client import Client
from situa_client._errors import ServerError
from situa_client._following import Following
from situa_client._listing import Listing
from situa_client._messages import ResultMessage, WindowMessage
from situa_client._records import Alert, DayTotals, Episode, Patient, Prescription, Upload
from situa_client._sending import patiently
from situa_sensors import InputError
from situa_sensors._errors import quote

if TYPE_CHECKING:
    import pandas

_Who = Patient | int | str  # or their id, or their username
_Which = Prescription | int
_MOST_DAYS = 366  # of totals in one answer


class Situa:
    """A connection to one server. A time must have a time zone; a day is the patient's local day."""

    def __init__(self, url: str, token: str) -> None:
        if not re.fullmatch(r"[\w.~+/=-]+", token.strip(), re.ASCII):
            raise InputError("That is not a token. Give one that begins with situa_, or use Situa.sign_in.")
        self._client = Client(url, token.strip())
        self._client.when_signed_out = "The server does not accept this token. It is wrong, expired or revoked."

    @classmethod
    def sign_in(cls, url: str, username: str, password: str, code: str = "") -> Self:
        """Each call makes a new token. A program that runs unattended should be given a service token.

        With two-step sign-in, raises CodeNeeded unless `code` is right.
        """
        return cls(url, Client.sign_in(url, username, password, code).token)

    def __repr__(self) -> str:
        return f"Situa({self._client.url!r})"

    def close(self) -> None:
        self._client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def patients(self) -> Listing[Patient]:
        """Those that the token sees. For a patient, that is themselves."""

        def fetch() -> Iterable[dict[str, Any]]:
            me = self._get("users/me/")
            return [me] if me["role"] == "patient" else self._client.each("users/")

        return Listing(Patient, fetch)

    def prescriptions(self, patient: _Who | None = None) -> Listing[Prescription]:
        return Listing(Prescription, lambda: self._client.each("prescriptions/", **self._only(patient)))

    def results(
        self, prescription: _Which, start: datetime | None = None, end: datetime | None = None
    ) -> Listing[ResultMessage]:
        """The model's own answers, oldest first. Streams may overlap: to add up time, use `episodes` or `totals`."""
        route, span = f"prescriptions/{_id(prescription)}/results/", _times(start=start, end=end)
        return Listing(ResultMessage, lambda: self._client.each(route, **span))

    def dataframe(
        self, prescription: _Which, start: datetime | None = None, end: datetime | None = None
    ) -> "pandas.DataFrame":
        """The results as a table. Every other listing has `.dataframe()`."""
        return self.results(prescription, start, end).dataframe()

    def episodes(self, patient: _Who, first: date, last: date | None = None) -> Listing[Episode]:
        """As on the dashboard: corrected, counted once, and cut at midnight. `last` is included."""
        spans = _spans(first, last, 1)

        def fetch() -> Iterator[dict[str, Any]]:
            route = f"patients/{self._patient_id(patient)}/episodes/"
            for day, _ in spans:
                for own in self._counted(route, date=day):
                    length = datetime.fromisoformat(own["end"]) - datetime.fromisoformat(own["start"])
                    yield own | {"duration_s": length.total_seconds()}

        return Listing(Episode, fetch)

    def totals(self, patient: _Who, first: date, last: date | None = None) -> Listing[DayTotals]:
        """Each day from `first` to `last`, with data or without."""
        spans = _spans(first, last, _MOST_DAYS)

        def fetch() -> Iterator[dict[str, Any]]:
            route = f"patients/{self._patient_id(patient)}/totals/"
            for since, until in spans:
                yield from self._counted(route, first=since, last=until)

        return Listing(DayTotals, fetch)

    def alerts(
        self, patient: _Who | None = None, *, kind: str | None = None, open: bool | None = None
    ) -> Listing[Alert]:
        """Newest first. Only for the care team."""
        wanted = {name: str(own).lower() for name, own in {"kind": kind, "open": open}.items() if own is not None}
        return Listing(Alert, lambda: self._client.each("alerts/", **wanted, **self._only(patient)))

    def follow(self, prescription: _Which, *, after: int | None = None, idle_s: float | None = None) -> Following:
        """Results from now on, or since the one whose id is `after`. It ends if none comes for `idle_s`."""
        if after is None:
            after = self._client.request("GET", f"prescriptions/{_id(prescription)}/live-results/")["after"]
        elif after < 0:  # the socket would take it for "from now on"
            raise InputError("`after` must be a result's id, or 0 for all results.")
        return Following(self._client, _id(prescription), int(after), idle_s)

    def fhir(
        self,
        prescription: _Which,
        start: datetime | None = None,
        end: datetime | None = None,
        *,
        subject: str | None = None,
    ) -> dict[str, Any]:
        """A FHIR R4 Bundle. `subject` is the patient in your own records, such as `Patient/123`."""
        wanted = _times(start=start, end=end) | ({"subject": subject} if subject else {})
        return dict(self._get(f"prescriptions/{_id(prescription)}/fhir/", **wanted))

    def open_mhealth(
        self, prescription: _Which, start: datetime | None = None, end: datetime | None = None
    ) -> list[dict[str, Any]]:
        """IEEE 1752 data points."""
        return list(self._get(f"prescriptions/{_id(prescription)}/open-mhealth/", **_times(start=start, end=end)))

    def send_windows(
        self, prescription: _Which, messages: Iterable[WindowMessage | Mapping[str, Any]]
    ) -> list[ResultMessage]:
        """Any number, in batches. Sending them again stores nothing twice. Raises WindowsRefused."""
        return _sending.send_windows(self._client, _id(prescription), messages)

    def upload(
        self,
        prescription: _Which,
        path: str | PathLike[str],
        *,
        start: datetime | None = None,
        sensor: str | None = None,
        idempotency_key: str | None = None,
        on_progress: Callable[[Upload], object] | None = None,
        **options: str | float | list[str],
    ) -> Upload:
        """Send a device's file or folder, and wait until it is classified. `start` dates a file that has no date.

        `options` are the route's other fields, for what a file leaves in doubt: `units="mg"`, say.
        """
        fields = {**options, **_times(start=start), **({"sensor": sensor} if sensor else {})}

        def zone() -> str:
            return self._patient(self._get(f"prescriptions/{_id(prescription)}/")["patient"]).time_zone

        return _sending.upload(self._client, _id(prescription), Path(path), fields, idempotency_key, on_progress, zone)

    def _get(self, route: str, **params: str) -> Any:
        return patiently(lambda: self._client.request("GET", route, params=params))

    def _counted(self, route: str, **params: str) -> list[dict[str, Any]]:
        """Never a part passed off as the whole. Each asking counts some more."""
        while (answer := self._get(route, **params))["counting"]:
            pass
        return list(answer["results"])

    def _patient(self, who: _Who) -> Patient:
        if isinstance(who, Patient):
            return who
        if found := next((own for own in self.patients() if who in (own.id, own.username)), None):
            return found
        raise ServerError(f"This token sees no patient {quote(str(who))}. `patients()` lists those that it does.")

    def _patient_id(self, who: _Who) -> int:
        return who if isinstance(who, int) else self._patient(who).id

    def _only(self, who: _Who | None) -> dict[str, str]:
        return {} if who is None else {"patient": self._patient(who).username}


def _id(prescription: _Which) -> int:
    return prescription.id if isinstance(prescription, Prescription) else int(prescription)


def _times(**times: datetime | None) -> dict[str, str]:
    given = {name: own for name, own in times.items() if own is not None}
    for name, own in given.items():
        if not isinstance(own, datetime) or own.utcoffset() is None:
            raise InputError(f"`{name}` must be a datetime with a time zone, such as datetime(2026, 3, 5, tzinfo=UTC).")
    return {name: own.isoformat() for name, own in given.items()}


def _spans(first: date, last: date | None, days: int) -> list[tuple[str, str]]:
    last = last or first
    if any(isinstance(own, datetime) or not isinstance(own, date) for own in (first, last)):
        raise InputError("Give days, such as date(2026, 3, 5). They are the patient's local days.")
    if first > last:
        raise InputError("The first day is after the last. Swap them.")
    starts = (first + timedelta(number) for number in range(0, (last - first).days + 1, days))
    return [(str(own), str(min(own + timedelta(days - 1), last))) for own in starts]
