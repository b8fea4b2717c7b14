"""The ways to get a draft: blank, as a copy, from a file, or to carry on from a published version."""

import itertools

from django.db import transaction

from situa.accounts.models import User
from situa.scenarios.models import Scenario
from situa.workbench._sheet import Sheet
from situa.workbench.models import Draft
from situa_classifiers import Scenario as Document
from situa_classifiers._scenario import MAX_NAME_CHARACTERS


def copy_of(sheet: Sheet, expert: User) -> Draft:
    """Under a name that none of the expert's scenarios has."""
    taken = {*expert.scenarios.values_list("name", flat=True), *(own.sheet.name for own in expert.drafts.all())}
    suffixes = (f" ({number})" for number in itertools.count(2))
    names = itertools.chain([sheet.name], (sheet.name[: MAX_NAME_CHARACTERS - len(own)] + own for own in suffixes))
    name = next(own for own in names if not own or own not in taken)
    return Draft.begin(expert, sheet.model_copy(update={"name": name}))


@transaction.atomic
def imported(document: Document, expert: User) -> Draft:
    """As with `situa prescribe`, under a name that the expert has used it leads to that scenario's next version."""
    sheet = Sheet.of(document)
    latest = expert.scenarios.filter(name=document.name).order_by("version").last()
    if latest and (draft := draft_of(latest, expert)) and draft.is_published:  # it holds no work that could be lost
        return draft.revised(sheet, draft.revision, expert)
    draft = Draft.begin(expert, sheet)
    draft.versions.set([latest] if latest else [])
    return draft


@transaction.atomic
def carrying_on(version: Scenario, expert: User) -> Draft:
    """The draft that this version came from. An example, or a colleague's scenario, is copied instead."""
    if draft := draft_of(version, expert):
        return draft
    if version.author != expert:
        return copy_of(Sheet.of(version.document), expert)
    return imported(expert.scenarios.filter(name=version.name).latest("version").document, expert)


def draft_of(version: Scenario, expert: User) -> Draft | None:
    drafts = Draft.objects.visible_to(expert).filter(versions__name=version.name, versions__author=version.author_id)
    return drafts.order_by("saved_at").last() if version.author_id else None
