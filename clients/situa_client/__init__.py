"""A typed client for a Situa server, and the `situa` command. docs/python.md lists these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from situa_client._errors import BadSignature, CodeNeeded, NoAccess, ServerError, Unreachable
    from situa_client._following import Following
    from situa_client._listing import Listing
    from situa_client._messages import ResultMessage, WindowMessage
    from situa_client._records import Alert, DayTotals, Episode, Patient, Prescription, Upload
    from situa_client._sdk import Situa
    from situa_client._sending import WindowsRefused
    from situa_client._signatures import verify_webhook

__all__ = [
    "Alert",
    "BadSignature",
    "CodeNeeded",
    "DayTotals",
    "Episode",
    "Following",
    "Listing",
    "NoAccess",
    "Patient",
    "Prescription",
    "ResultMessage",
    "ServerError",
    "Situa",
    "Unreachable",
    "Upload",
    "WindowMessage",
    "WindowsRefused",
    "verify_webhook",
]
# The lightest first, so that a name loads no more than it needs.
_MODULES = ("_errors", "_signatures", "_records", "_listing", "_messages", "_following", "_sending", "_sdk")


def __getattr__(name: str) -> Any:
    """Loaded on first use: every run of the `situa` command passes through this file."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    modules = (vars(import_module(f"{__name__}.{own}")) for own in _MODULES)
    return next(own[name] for own in modules if name in own)


def __dir__() -> list[str]:
    return __all__
