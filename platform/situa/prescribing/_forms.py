"""What the pages ask."""

import secrets
from typing import Any
from zoneinfo import available_timezones

from django import forms
from django.contrib.auth.password_validation import validate_password
from django.db.models import QuerySet

from situa.accounts.models import User
from situa.scenarios.models import MAX_KEEP_RAW_DAYS, Scenario

_NO_SCENARIO = dict.fromkeys(("required", "invalid_choice"), "Choose a scenario from the list.")


def versions_for(expert: User) -> QuerySet[Scenario]:
    return Scenario.objects.visible_to(expert).defer("document_json").order_by("name", "author", "-version")


def patients_of(expert: User) -> QuerySet[User]:
    return User.objects.visible_to(expert).patients().order_by("first_name", "last_name", "username")


class _Versions(forms.ModelChoiceField):
    def label_from_instance(self, obj: Any) -> str:
        return f"{obj}{'' if obj.author_id else ', example'}"


def _keep_raw_days() -> forms.IntegerField:
    problem = f"Give a whole number of days from 1 to {MAX_KEEP_RAW_DAYS}, or leave it empty."
    problems = dict.fromkeys(("invalid", "min_value", "max_value"), problem)
    return forms.IntegerField(required=False, min_value=1, max_value=MAX_KEEP_RAW_DAYS, error_messages=problems)


class RetentionForm(forms.Form):
    keep_raw_days = _keep_raw_days()


class VersionForm(forms.Form):
    def __init__(self, expert: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["scenario"] = _Versions(versions_for(expert), empty_label="Choose…", error_messages=_NO_SCENARIO)


class PrescribeForm(VersionForm):
    keep_raw_days = _keep_raw_days()

    def __init__(self, expert: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(expert, *args, **kwargs)
        problems = {"required": "Tick at least one patient.", "invalid_choice": "One of those is not in your care."}
        self.fields["patient"] = forms.ModelMultipleChoiceField(patients_of(expert), error_messages=problems)


class InviteForm(forms.Form):
    name = forms.CharField(
        max_length=150,
        widget=forms.TextInput({"autocomplete": "off", "autofocus": True}),
        error_messages={"required": "Give the patient's name, or a code that you know them by."},
    )
    time_zone = forms.ChoiceField(choices=lambda: [(name, name) for name in sorted(available_timezones())])
    key = forms.CharField(max_length=64, required=False, initial=secrets.token_hex, widget=forms.HiddenInput)

    def __init__(self, expert: User, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        colleagues = User.objects.staff().exclude(pk=expert.pk).order_by("username")
        self.fields["team"] = forms.ModelMultipleChoiceField(
            colleagues, required=False, widget=forms.CheckboxSelectMultiple
        )
        self.fields["scenario"] = _Versions(
            versions_for(expert), required=False, empty_label="Nothing yet", error_messages=_NO_SCENARIO
        )


class PasswordForm(forms.Form):
    password = forms.CharField(
        max_length=1024,
        required=False,
        strip=False,
        validators=[validate_password],
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )
