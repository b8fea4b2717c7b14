"""Runs the checks side by side, so that a service which never answers is waited for only once."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future

from situa.operating import _machine_checks as machine
from situa.operating import _record_checks as records
from situa.operating import _service_checks as services
from situa.operating._finding import Finding, Verdict, fix
from situa.operating._log_lines import described
from situa.operating._probing import begun

_PATIENCE_S = 10

_Checks = dict[str, Callable[[], Finding | None]]  # None: it does not apply to this set-up
_FIRST: _Checks = {
    "Data folder": machine.data_folder,
    "Keys": machine.keys,
    "Disk": machine.disk,
    "Open files": machine.open_files,
    "Address": machine.address,
    "Last backup": machine.backup,
    "Storage": services.storage,
    "Email server": services.email_server,
    "Redis": services.redis,
    "Database": services.database,
}
_WITH_DATABASE: _Checks = {
    "Access key": records.access_point_key,
    "Clock": records.clock,
    "Chores": records.chores,
    "Jobs": records.jobs,
    "Emails": records.emails,
    "Administrator": records.administrator,
    "Second factor": records.second_factor,
}


def examine() -> Iterator[tuple[str, Finding]]:
    yield "Django checks", machine.django_checks()  # first and alone: it imports every page, which takes a while
    found = dict(_run(_FIRST))
    yield from found.items()
    if "Redis" in found and found["Redis"].verdict is Verdict.OK:
        yield from _run({"Workers": services.workers})
    if usable := found["Database"].verdict is Verdict.OK:
        [(subject, finding)] = _run({"Migrations": records.migrations})
        yield subject, finding
        usable = finding.verdict is Verdict.OK
    if usable:
        yield from _run(_WITH_DATABASE)
    else:
        yield "The rest", Finding(Verdict.SKIPPED, "Chores, jobs, emails, accounts and the clock need the database.")


def _run(checks: _Checks) -> Iterator[tuple[str, Finding]]:
    deadline = time.monotonic() + _PATIENCE_S
    for subject, future in {subject: begun(check) for subject, check in checks.items()}.items():
        if finding := _outcome(future, deadline):
            yield subject, finding


def _outcome(future: Future[Finding | None], deadline: float) -> Finding | None:
    try:
        return future.result(max(0, deadline - time.monotonic()))
    except TimeoutError:
        return fix(f"No answer in {_PATIENCE_S} s. Check its address, and any firewall on the way.")
    except Exception as error:
        return fix(f"The check itself failed, with {described(error)}.")
