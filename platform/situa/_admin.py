"""What all admin pages share."""

from collections.abc import Iterable
from typing import Any

from django.contrib.admin import ModelAdmin
from django.db.models import QuerySet
from django.http import HttpRequest

from situa.accounts.models import signed_in
from situa.audit._noting import note
from situa.audit._words import ACCOUNT, LIST_OF_PATIENTS


class VisibleAdmin(ModelAdmin[Any]):
    """Open to experts, and limited by the model's `visible_to`. What is shown is audited. Nothing is ever deleted."""

    person_field = "pk"  # holds the id of the person whom a record is about
    shown_in_list = LIST_OF_PATIENTS

    def get_queryset(self, request: HttpRequest) -> QuerySet[Any]:
        return super().get_queryset(request).visible_to(signed_in(request))  # type: ignore[attr-defined]

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Any:
        found = super().get_object(request, object_id, from_field)
        self._note(request, [found] if found else [], ACCOUNT)
        return found

    def get_changelist_instance(self, request: HttpRequest) -> Any:
        listing = super().get_changelist_instance(request)
        self._note(request, listing.result_list, self.shown_in_list)
        return listing

    def get_search_results(self, request: HttpRequest, queryset: QuerySet[Any], search_term: str) -> Any:
        found, repeats = super().get_search_results(request, queryset, search_term)
        if request.resolver_match and request.resolver_match.url_name == "autocomplete":
            self._note(request, found, self.shown_in_list)
        return found, repeats

    def _note(self, request: HttpRequest, records: Iterable[Any], what: str) -> None:
        note(request, [getattr(own, self.person_field) for own in records], what)

    def has_module_permission(self, request: HttpRequest) -> bool:
        return request.user.is_active and request.user.is_staff

    def has_view_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return self.has_module_permission(request)

    def has_add_permission(self, request: HttpRequest) -> bool:
        return self.has_module_permission(request)

    def has_change_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return False
