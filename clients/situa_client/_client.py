"""Talks to a Situa server's REST routes."""

import io
import json
import time
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any, BinaryIO, Self

import httpx

from situa_client._errors import CodeNeeded, NoAccess, ServerError, Unreachable
from situa_sensors import InputError, Surroundings
from situa_sensors._errors import listing, quote
from situa_sensors.surroundings._file import surroundings_text

_TIMEOUT = httpx.Timeout(120, connect=10)
_POLL_S = 0.25
# Well under the server's 5 s, so that no request is sent down a connection just as it closes.
_KEEP_ALIVE_S = 2


class Client:
    when_signed_out = "The server no longer accepts this sign-in. Run `situa login` again."

    def __init__(self, url: str, token: str = "") -> None:
        self.url, self.token = _checked_url(url), token

    @classmethod
    def sign_in(cls, url: str, username: str, password: str, code: str = "") -> Self:
        sent = {"username": username, "password": password} | ({"code": code} if code else {})
        answer = cls(url).request("POST", "auth/token/", json=sent)
        return cls(url, answer["token"])

    def request(self, method: str, route: str, **options: Any) -> Any:
        """The JSON answer of a route under /api/v1/."""
        with self.opened(method, route, **options) as response:
            return None if response.status_code == httpx.codes.NO_CONTENT else self._json(response)

    @contextmanager
    def opened(
        self, method: str, route: str, headers: Mapping[str, str] | None = None, **options: Any
    ) -> Iterator[httpx.Response]:
        """A successful answer whose body is yet to be read. No redirect is followed."""
        sent = {"Accept": "application/json", **(headers or {})}
        sent |= {"Authorization": f"Bearer {self.token}"} if self.token else {}
        try:
            with self._http.stream(method, f"{self.url}/api/v1/{route}", headers=sent, **options) as response:
                if not response.is_success:
                    raise self._refusal(response)
                yield response
        except httpx.HTTPError as error:
            why = str(error).replace(self.token, "…") if self.token else error
            raise Unreachable(f"Cannot reach {self.url}: {why}. Check the address, and that the server runs.") from None

    def close(self) -> None:
        if http := vars(self).pop("_http", None):
            http.close()

    @cached_property
    def _http(self) -> httpx.Client:
        http = httpx.Client(timeout=_TIMEOUT, limits=httpx.Limits(keepalive_expiry=_KEEP_ALIVE_S))
        weakref.finalize(self, http.close)
        return http

    def _json(self, response: httpx.Response) -> Any:
        try:
            return json.loads(response.read())
        except ValueError:  # such as a proxy's error page, or a hotel's sign-in page
            raise Unreachable(
                f"{self.url} answered {response.status_code} {response.reason_phrase}, not as a Situa server does. "
                "Check the address, and the server's log."
            ) from None

    def _refusal(self, response: httpx.Response) -> ServerError:
        answer, wait = self._json(response), response.headers.get("Retry-After", "")
        if response.status_code == httpx.codes.UNAUTHORIZED and self.token:
            error: ServerError = NoAccess(self.when_signed_out)
        elif response.status_code == httpx.codes.UNAUTHORIZED and _asks_for_code(answer):
            error = CodeNeeded(answer.get("detail", response.text))
        else:
            error = ServerError(answer.get("detail", response.text) if isinstance(answer, dict) else response.text)
        error.status, error.retry_after_s = response.status_code, int(wait) if wait.isdecimal() else None
        return error

    def each(self, route: str, **params: str) -> Iterator[dict[str, Any]]:
        """Every entry of a list. Only the next page's query is followed, so the token goes to no other address."""
        query = httpx.QueryParams(params)
        while True:
            page = self.request("GET", route, params=query)
            yield from page["results"]
            if not page["next"]:
                return
            query = httpx.URL(page["next"]).params

    def prescribe(self, scenario_text: str, patient: str) -> dict[str, Any]:
        return dict(self.request("POST", "prescriptions/", json={"patient": patient, "document": scenario_text}))

    def own_prescription(self, wanted: int | None = None, *, monitoring: bool = False) -> dict[str, Any]:
        """The signed-in patient's prescription: `wanted` or what it was moved to, or else the newest that is active.

        For `monitoring`, the one that it was moved from stands in until it is trained.
        """
        me = self.request("GET", "users/me/")
        if me["role"] != "patient":
            raise ServerError(f"{me['username']} is not a patient. Run `situa login` as the patient.")
        every = {own["id"]: own for own in self.each("prescriptions/")}
        active = {pk: own for pk, own in every.items() if not own["ended_at"]}
        moves = {own["follows"]: pk for pk, own in every.items() if own.get("follows")}
        while wanted in moves:
            wanted = moves[wanted]
        if not active:
            raise ServerError(f"Nothing is prescribed for {me['username']}. Ask an expert to run `situa prescribe`.")
        if wanted is not None and wanted not in active:
            raise ServerError(f"There is no prescription {wanted} in use. Choose from: {listing(map(str, active))}.")
        chosen = ready = active[max(active) if wanted is None else wanted]
        while monitoring and not _knows_activities(ready) and ready.get("follows"):
            ready = every[ready["follows"]]
        return ready if _knows_activities(ready) else chosen

    def teach(
        self,
        prescription: int,
        motion: Sequence[tuple[str, BinaryIO]],
        surroundings: Sequence[Surroundings],
        *,
        replace: bool = False,
        on_job: Callable[[dict[str, Any]], None] = lambda job: None,
    ) -> dict[str, Any]:
        """Upload named motion files and surroundings, wait for the model, and return the finished job."""
        files = [("motion", named) for named in motion]
        if surroundings:
            files.append(("surroundings", ("surroundings.jsonl", io.BytesIO(surroundings_text(surroundings).encode()))))
        route = f"prescriptions/{prescription}/training/"
        job = self.request("POST", route, files=files, data={"replace": str(replace).lower()})
        if (job := self.finished(prescription, job, on_job))["status"] != "done":
            raise ServerError(f"Training failed: {job['error']}")
        return dict(job)

    def finished(
        self, prescription: int, job: dict[str, Any], on_job: Callable[[dict[str, Any]], None]
    ) -> dict[str, Any]:
        """A training job, once it is done or has failed."""
        while job["status"] in ("queued", "running"):
            on_job(job)
            time.sleep(_POLL_S)
            job = self.request("GET", f"prescriptions/{prescription}/training/{job['id']}/")
        return job


def _asks_for_code(answer: object) -> bool:
    return isinstance(answer, dict) and isinstance(fields := answer.get("fields"), dict) and "code" in fields


def _knows_activities(prescription: dict[str, Any]) -> bool:
    return bool(prescription["model"] and prescription["model"]["activities"])


def _checked_url(url: str) -> str:
    try:
        parsed = httpx.URL(url.strip())
    except httpx.InvalidURL:
        parsed = httpx.URL()
    if parsed.scheme not in ("http", "https") or not parsed.host or (parsed.port or 0) > 65535:
        raise InputError(f"{quote(url)} is not a server's address. Give one like http://127.0.0.1:8000.")
    return str(parsed.copy_with(query=None, fragment=None, userinfo=b"")).rstrip("/")
