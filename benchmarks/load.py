"""Simulated patients stream to servers that this starts on loopback. docs/capacity.md gives the method.

It ends with status 1 if any window was not answered, or is not stored exactly once.
"""

import argparse
import asyncio
import gc
import signal
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from load_parts import Bench
from load_people import enrol
from load_servers import Servers
from load_stored import faults, stored_windows
from recordings import print_table

_PARTS = ("echo", "steady", "spool", "breaking")
_FAULTS_SHOWN = 20


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"expected a whole number above 0, found {text!r}")
    return int(text)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("parts", nargs="+", choices=_PARTS, help="run in this order, on the same servers")
    parser.add_argument("--size", choices=("embedded", "large"), default="embedded", help="large: PostgreSQL and Redis")
    parser.add_argument("--json", action="store_true", help="send samples as lists, and not packed")
    for name, default, meaning in (
        ("patients", 2000, "each sends a window every 4 s"),
        ("seconds", 600, "of steady"),
        ("echo-seconds", 30, "of Situa, for each form of samples; the echo gets half"),
        ("step-seconds", 10, "of each step of breaking"),
        ("spool-seconds", 30, "of spool"),
        ("spoolers", 5, "clients that empty a spool at once"),
    ):
        parser.add_argument(f"--{name}", type=_positive, default=default, metavar="N", help=meaning)
    parser.add_argument("--training-pause", type=float, default=0, metavar="S", help="between training jobs")
    options = parser.parse_args()
    if options.patients < 2:
        parser.error("--patients must be at least 2")
    return options


async def _run(bench: Bench, parts: list[str]) -> None:
    try:
        await bench.warm_up()
        for part in parts:
            await getattr(bench, part)()
    finally:
        for stream in bench.streams:
            stream.close()


def _verified(bench: Bench) -> bool:
    stored, outcomes = stored_windows(), bench.outcomes()
    answered = outcomes.pop("answered", 0)
    counts = (sum(own.count for own in bench.streams), answered, sum(own[0] for own in stored.values()))
    shares = (outcomes.pop(f"right {what}", 0) / (answered or 1) for what in ("activity", "context"))
    row = (*(f"{own:,}" for own in counts), *shares, outcomes.pop("broken connections", 0))
    print_table(("Windows sent", "Answered", "Stored", "Right activity", "Right context", "Broken connections"), [row])
    found = [*(f"{count:,} {what}" for what, count in outcomes.items()), *faults(bench.streams, stored)]
    print("", *found[:_FAULTS_SHOWN] or ["Every window was answered, and is stored exactly once."], sep="\n")
    return not found


def main() -> int:
    import django

    options, began = _options(), time.monotonic()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped too
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="situa-load-")))
        servers = Servers(options.size == "large", folder, stack)
        django.setup()
        from situa.server._serving import migrate

        migrate()
        patients, cookie = enrol(options.patients)
        django.db.connection.close()
        servers.start()
        bench = Bench(servers, patients, cookie, options)
        pids = ", ".join(f"{name} has pid {pid}" for name, pid in servers.pids.items())
        print(f"The {options.size} size, set up in {time.monotonic() - began:.0f} s in {folder}: {pids}.", flush=True)
        gc.freeze()  # a collection's pause here would count as the server's latency
        try:
            asyncio.run(_run(bench, options.parts))
            verified = _verified(bench)
        finally:
            for trouble in (troubles := servers.troubles()):
                print(trouble, file=sys.stderr)
        return 0 if verified and not troubles else 1


if __name__ == "__main__":
    sys.exit(main())
