"""Sends windows in batches, and whole recordings, over plain HTTP."""

import json
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import fields as fields_of
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

from situa_client._client import _POLL_S, Client
from situa_client._errors import ServerError, Unreachable
from situa_client._messages import MAX_MESSAGE_BYTES, ErrorMessage, ResultMessage, WindowMessage
from situa_client._records import Upload
from situa_sensors import InputError, ReadOptions

_Value = TypeVar("_Value")
# A third of what the server takes, so that a batch is answered well within the time-out.
_BATCH_MESSAGES = 100
_BATCH_BYTES = MAX_MESSAGE_BYTES - 1024  # leaves room for what is round the messages
_RETRY_S = (0.5, 2, 5)


class WindowsRefused(ServerError):
    """Some messages were not stored. All the others were."""

    def __init__(self, refusals: list[ErrorMessage], results: list[ResultMessage]) -> None:
        first, sent = refusals[0], len(refusals) + len(results)
        super().__init__(f"The server refused {len(refusals)} of {sent} messages. Number {first.seq}: {first.message}")
        self.refusals, self.results = refusals, results


def patiently(ask: Callable[[], _Value]) -> _Value:
    """For what is safe to repeat: asks again after a break in the line, or when the server says to wait."""
    for wait_s in _RETRY_S:
        try:
            return ask()
        except ServerError as error:
            if not isinstance(error, Unreachable) and error.retry_after_s is None:
                raise
            time.sleep(error.retry_after_s or wait_s)
    return ask()


def send_windows(
    client: Client, prescription: int, messages: Iterable[WindowMessage | Mapping[str, Any]]
) -> list[ResultMessage]:
    results, refusals = [], []
    route, headers = f"prescriptions/{prescription}/windows/", {"Content-Type": "application/json"}
    for batch in _batches(messages):
        body = b'{"messages":[' + b",".join(batch) + b"]}"
        for answer in patiently(partial(client.request, "POST", route, content=body, headers=headers))["answers"]:
            if answer["type"] == "result":
                results.append(ResultMessage.model_validate(answer))
            else:
                refusals.append(ErrorMessage.model_validate(answer))
    if refusals:
        raise WindowsRefused(refusals, results)
    return results


def _batches(messages: Iterable[WindowMessage | Mapping[str, Any]]) -> Iterator[list[bytes]]:
    batch: list[bytes] = []
    size = 0
    for own in messages:
        text = (own.model_dump_json() if isinstance(own, WindowMessage) else json.dumps(dict(own))).encode()
        if batch and (len(batch) == _BATCH_MESSAGES or size + len(text) > _BATCH_BYTES):
            yield batch
            batch, size = [], 0
        batch.append(text)
        size += len(text)
    if batch:
        yield batch


def upload(
    client: Client,
    prescription: int,
    path: Path,
    fields: Mapping[str, object],
    key: str | None,
    on_progress: Callable[[Upload], object] | None,
    zone: Callable[[], str],
) -> Upload:
    route, headers = f"prescriptions/{prescription}/recordings/", {"Idempotency-Key": key or str(uuid.uuid4())}
    with ExitStack() as stack:  # httpx reads the file from its start each time, a piece at a time
        try:
            if path.is_dir():
                name, file, fields = _joined(stack, path, fields, zone())
            else:
                name, file = path.name, stack.enter_context(path.open("rb"))
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}.") from None
        ask = partial(client.request, "POST", route, files={"file": (name, file)}, data=fields, headers=headers)
        job = Upload.model_validate(patiently(ask))
    told = None
    while True:
        if on_progress and job != told:
            on_progress(told := job)
        if job.status == "done":
            return job
        if job.status not in ("queued", "running"):
            raise ServerError(f"{path.name} could not be classified: {job.error}")
        time.sleep(_POLL_S)
        job = Upload.model_validate(patiently(partial(client.request, "GET", f"{route}{job.id}/")))


def _joined(
    stack: ExitStack, folder: Path, fields: Mapping[str, Any], zone: str
) -> tuple[str, BinaryIO, dict[str, Any]]:
    """A folder as one file, made as `situa upload` makes it, and the fields that are still the server's to apply."""
    from situa_client._cli._upload import _sendable  # only a folder needs the command's libraries

    left = dict(fields)
    reading = {own.name: left.pop(own.name) for own in fields_of(ReadOptions) if own.name in left}
    pairs = reading.get("rename", [])
    reading["rename"] = dict(pair.partition("=")[::2] for pair in ([pairs] if isinstance(pairs, str) else pairs))
    source = Path(f"{left.pop('sensor')}={folder}") if "sensor" in left else folder
    name, file, _ = stack.enter_context(_sendable([source], ReadOptions(**reading), zone))
    return name, file, left
