from typing import Any

from django import forms
from django.contrib import admin, messages
from django.db.models import ForeignKey, QuerySet
from django.http import HttpRequest
from django.urls import reverse
from django.utils.html import format_html, format_html_join
from unfold.widgets import UnfoldAdminFileFieldWidget, UnfoldAdminTextareaWidget

from situa._admin import VisibleAdmin
from situa.accounts.models import User, signed_in
from situa.scenarios.models import Prescription, Scenario
from situa.training._population import start_from_population
from situa_classifiers import read_scenario
from situa_classifiers._scenario_file import parse_scenario, scenario_text
from situa_sensors import InputError

_STARTER = """name: Home and gym
sensors: [waist]
contexts:
  home: {activities: [sitting, standing, walking]}
  gym: {activities: [walking, running, rowing]}
"""
_BUTTON = '<a class="situa-button" href="{}">{}</a>'


class ScenarioForm(forms.ModelForm[Scenario]):
    text = forms.CharField(
        label="Scenario",
        required=False,
        strip=False,
        widget=UnfoldAdminTextareaWidget({"rows": 16, "spellcheck": "false"}),
        help_text="YAML or JSON. Under a name that you have used before, it becomes the next version.",
    )
    file = forms.FileField(label="Or upload a file", required=False, widget=UnfoldAdminFileFieldWidget)

    class Meta:
        model = Scenario
        fields = ()

    def clean(self) -> dict[str, Any]:
        upload = self.cleaned_data.get("file")
        try:
            document = (
                read_scenario(upload) if upload else parse_scenario(self.cleaned_data.get("text", ""), "Scenario")
            )
        except InputError as error:
            raise forms.ValidationError({"file" if upload else "text": str(error).splitlines()}) from None
        return {**self.cleaned_data, "document": document}


@admin.register(Scenario)
class ScenarioAdmin(VisibleAdmin):
    list_display = ("name", "version", "contexts", "written_by", "created_at")
    list_select_related = ("author",)
    ordering = ("name", "-version")
    search_fields = ("name",)

    def get_form(self, request: HttpRequest, obj: Scenario | None = None, change: bool = False, **kwargs: Any) -> Any:
        return super().get_form(request, obj, change, **kwargs) if obj else ScenarioForm

    def get_fields(self, request: HttpRequest, obj: Scenario | None = None) -> tuple[str, ...]:
        return ("next_steps", "activities", "written_by", "created_at", "as_yaml") if obj else ("text", "file")

    def get_changeform_initial_data(self, request: HttpRequest) -> dict[str, str]:
        source = self.get_object(request, request.GET["from"]) if "from" in request.GET else None
        return {"text": scenario_text(source.document) if source else _STARTER}

    def save_form(self, request: HttpRequest, form: ScenarioForm, change: bool) -> Scenario:
        return Scenario.publish(form.cleaned_data["document"], signed_in(request))

    def save_model(self, *args: Any) -> None:
        """Publishing has saved it."""

    def save_related(self, *args: Any) -> None:
        """It has no relations to save."""

    def contexts(self, scenario: Scenario) -> str:
        return ", ".join(scenario.document.contexts)

    def written_by(self, scenario: Scenario) -> str:
        return str(scenario.author or "Example")

    @admin.display(description="Activities by context")
    def activities(self, scenario: Scenario) -> str:
        rows = ((name, ", ".join(context.activities)) for name, context in scenario.document.contexts.items())
        return format_html_join("", "<p><strong>{}:</strong> {}</p>", rows)

    @admin.display(description="Document")
    def as_yaml(self, scenario: Scenario) -> str:
        return format_html('<pre class="situa-document">{}</pre>', scenario_text(scenario.document))

    def next_steps(self, scenario: Scenario) -> str:
        links = (
            (reverse("admin:scenarios_prescription_add", query={"scenario": scenario.pk}), "Prescribe"),
            (reverse("admin:scenarios_scenario_add", query={"from": scenario.pk}), "Edit as a new version"),
        )
        return format_html_join(" ", _BUTTON, links)


@admin.register(Prescription)
class PrescriptionAdmin(VisibleAdmin):
    list_display = ("patient", "scenario", "status", "created_at", "results")
    search_fields = ("patient__username", "patient__first_name", "patient__last_name", "scenario__name")
    actions = ("end",)
    view_on_site = False

    def get_queryset(self, request: HttpRequest) -> QuerySet[Prescription]:
        return Prescription.objects.visible_to(signed_in(request)).in_full()

    def get_fields(self, request: HttpRequest, obj: Prescription | None = None) -> tuple[str, ...]:
        shown = ("id", "patient", "scenario", "status", "prescriber", "created_at", "ended_at", "sharing", "results")
        return shown if obj else ("patient", "scenario")

    def formfield_for_foreignkey(self, db_field: ForeignKey[Any], request: HttpRequest, **kwargs: Any) -> Any:
        expert = signed_in(request)
        if db_field.name == "patient":
            kwargs["queryset"] = User.objects.visible_to(expert).patients().order_by("username")
            kwargs["help_text"] = "The patients in your care. Add one under People."
        elif db_field.name == "scenario":
            kwargs["queryset"] = Scenario.objects.visible_to(expert).order_by("name", "-version")
        return super().formfield_for_foreignkey(db_field, request, **kwargs)

    def save_model(self, request: HttpRequest, obj: Prescription, form: Any, change: bool) -> None:
        obj.prescribed_by = signed_in(request)
        obj.save()
        start_from_population(obj.scenario)
        if others := obj.patient.prescriptions.active().exclude(pk=obj.pk).select_related("scenario"):
            names = ", ".join(str(other.scenario) for other in others)
            note = f"{obj.patient} also has: {names}. Their client now uses the new one. End any that it replaces."
            self.message_user(request, note, messages.WARNING)

    def status(self, prescription: Prescription) -> str:
        return "Ended" if prescription.ended_at else "Trained" if prescription.model_id else "Waiting for training"

    @admin.display(description="Helps to train others")
    def sharing(self, prescription: Prescription) -> str:
        return "Yes" if prescription.shared_at else "No. Only the patient can agree, with situa share."

    @admin.display(description="Prescribed by")
    def prescriber(self, prescription: Prescription) -> str:
        return str(prescription.prescribed_by)

    def results(self, prescription: Prescription) -> str:
        return format_html(_BUTTON, prescription.get_absolute_url(), "Open")

    @admin.action(description="End the selected prescriptions (results are kept)")
    def end(self, request: HttpRequest, prescriptions: QuerySet[Prescription]) -> None:
        count = Prescription.objects.filter(pk__in=prescriptions.values("pk")).end()
        self.message_user(request, f"Prescriptions ended: {count}.")
