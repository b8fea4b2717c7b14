"""A client that fills its disk while the server is away, then reaches it. Run it on a small disk."""

import json
import sys
from datetime import UTC, datetime
from types import SimpleNamespace

from running import eventually, window_messages
from simulated import moving
from situa_client._client import Client
from situa_client._courier import Courier
from situa_client._spool import Label, Spool, SpoolFull, spool_folder


def _run(url, token, prescription):
    messages, answered, problems = window_messages(moving("walking", 400)), [], []
    whose = {"url": url, "patient": "patient", "prescription": prescription}
    spool = Spool.create(Label(**whose, stream=messages[0].stream, started_at=datetime.now(UTC)))
    recipient = SimpleNamespace(
        connection=lambda up: None,
        answered=lambda spool, result, policy: answered.append(result.seq),
        blocked=lambda spool, error: problems.append(error),
    )
    try:
        for message in messages:
            spool.put(message.model_dump_json())
    except SpoolFull as full:
        why, before = str(full), spool.waiting
    with (spool_folder() / "filler").open("wb", buffering=0) as filler:
        filler.write(bytes(2**20))  # takes what little is left

    courier = Courier(Client(url, token), [], spool, recipient)
    courier.start()
    for sent in range(before, len(messages) + 1):
        eventually(lambda: problems or len(answered) == sent, every_s=0.005)  # noqa: B023
        assert not problems, problems
        for message in messages[sent : sent + 1]:
            spool.put(message.model_dump_json())
            courier.nudge()
    return {"why": why, "before": before, "all": len(messages), "answered": answered}


if __name__ == "__main__":
    print(json.dumps(_run(sys.argv[1], **json.load(sys.stdin))))
