from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.contrib import admin
from django.contrib.auth.admin import UserAdmin
from django.contrib.auth.models import Group
from django.db.models import Field, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html

from situa._admin import VisibleAdmin
from situa.accounts.models import Token, User, server_time_zone, signed_in

admin.site.unregister(Group)  # roles and care teams decide everything
admin.site.enable_nav_sidebar = False
admin.site.index_title = "From scenario to results"


@admin.register(User)
class PeopleAdmin(VisibleAdmin, UserAdmin[User]):
    """An expert adds patients and edits their own. A superuser edits every account, but sees no more results."""

    readonly_fields = ("signing_in",)
    list_display = ("username", "get_full_name", "role", "care_team", "is_active")
    list_filter = ()
    filter_horizontal = ()
    search_fields = ("username", "first_name", "last_name")

    def get_queryset(self, request: HttpRequest) -> QuerySet[User]:
        return User.objects.managed_by(signed_in(request)).order_by("username").prefetch_related("carers")

    def has_change_permission(self, request: HttpRequest, obj: object = None) -> bool:
        return self.has_module_permission(request)

    def get_fieldsets(self, request: HttpRequest, obj: User | None = None) -> Any:
        secret: tuple[str, ...] = ("password",) if obj else ("password1", "password2")
        secret += ("signing_in",) if obj and request.user.is_superuser and obj != request.user else ()
        role: tuple[str, ...] = ("role",) if request.user.is_superuser else ()
        team = ("carers",) if obj is None or obj.is_patient else ()
        active = ("is_active",) if obj else ()
        role += ("email",) if obj and not obj.is_patient else ()  # for alerts
        return [
            (None, {"fields": ("username", *secret, "first_name", "last_name", *role, "time_zone", *team, *active)})
        ]

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, Any]:
        return {"carers": [request.user.pk]}

    def formfield_for_dbfield(self, db_field: Field[Any, Any], request: HttpRequest, **kwargs: Any) -> Any:
        shared: dict[str, Any] = {"label": str(db_field.verbose_name).capitalize(), "help_text": db_field.help_text}
        if db_field.name == "time_zone":
            zones = [(name, name) for name in sorted(available_timezones())]
            return forms.ChoiceField(choices=zones, initial=server_time_zone, **shared)
        if db_field.name == "carers":
            # Without a team nobody would see the patient again, the expert who added them included.
            return forms.ModelMultipleChoiceField(
                User.objects.staff().order_by("username"),
                required=not request.user.is_superuser,
                widget=forms.CheckboxSelectMultiple,
                **shared,
            )
        return super().formfield_for_dbfield(db_field, request, **kwargs)

    @admin.display(description="Name")
    def get_full_name(self, person: User) -> str:
        return person.get_full_name()

    def signing_in(self, person: User) -> str:
        page = reverse("help-in", args=[person.pk])
        return format_html('<a href="{}">Make a link for a new password, or turn off two-step sign-in</a>', page)

    def care_team(self, person: User) -> str:
        return ", ".join(map(str, person.carers.all()))


@admin.register(Token)
class TokenAdmin(VisibleAdmin):
    """Experts can revoke their patients' tokens, as when a phone is lost."""

    list_display = fields = ("prefix", "user", "name", "created_at", "last_used_at", "expires_at", "revoked_at")
    list_select_related = ("user",)
    actions = ("revoke",)
    person_field, shown_in_list = "user_id", "the list of signed-in devices"

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    @admin.action(description="Revoke the selected tokens")
    def revoke(self, request: HttpRequest, tokens: QuerySet[Token]) -> None:
        count = Token.objects.visible_to(signed_in(request)).filter(pk__in=tokens).revoke()
        self.message_user(request, f"Tokens revoked: {count}.")
