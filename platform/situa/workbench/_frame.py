"""What every page of a draft starts from."""

import re
from typing import Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from situa._rest import ID_PATTERN
from situa.accounts.models import signed_in
from situa.scenarios.models import Scenario
from situa.workbench._api import DraftSerializer
from situa.workbench.models import Draft


def visible_draft(request: HttpRequest, draft: str) -> Draft:
    return get_object_or_404(Draft.objects.visible_to(signed_in(request)), pk=_id(draft))


def visible_version(request: HttpRequest, scenario: str) -> Scenario:
    return get_object_or_404(Scenario.objects.visible_to(signed_in(request)), pk=_id(scenario))


def _id(text: str) -> int:
    return int(text) if re.fullmatch(ID_PATTERN, text) else 0


def frame(draft: Draft, tab: str) -> dict[str, Any]:
    """The context of workbench/draft.html. `tab` is edit, networks, try or publish."""
    return {"section": "scenarios", "tab": tab, "draft": draft, "state": DraftSerializer(draft).data}
