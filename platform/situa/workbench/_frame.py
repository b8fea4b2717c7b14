"""What every page of a draft starts from."""

from typing import Any

from django.http import HttpRequest
from django.shortcuts import get_object_or_404

from situa.accounts.models import signed_in
from situa.workbench._api import DraftSerializer
from situa.workbench.models import Draft


def visible_draft(request: HttpRequest, draft: str) -> Draft:
    return get_object_or_404(Draft.objects.visible_to(signed_in(request)), pk=draft)


def frame(draft: Draft, tab: str) -> dict[str, Any]:
    """The context of workbench/draft.html. `tab` is edit, networks, try or publish."""
    return {"section": "scenarios", "tab": tab, "draft": draft, "state": DraftSerializer(draft).data}
