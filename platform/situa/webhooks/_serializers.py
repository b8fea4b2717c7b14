"""Webhooks and their deliveries, as the REST routes give and take them."""

from typing import Any

from django.db import transaction
from rest_framework import serializers

from situa.accounts.models import User
from situa.webhooks._addresses import destination_of
from situa.webhooks._announcing import await_open_alerts
from situa.webhooks.models import TEST, Delivery, Event, State, Webhook
from situa_sensors import InputError

_MAX_PATIENTS = 10_000
_MAX_ID = 2**53  # the largest that JSON carries exactly


class WebhookSerializer(serializers.ModelSerializer[Webhook]):
    events = serializers.ListField(child=serializers.ChoiceField(Event.values), min_length=1)
    patients = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=_MAX_ID),
        max_length=_MAX_PATIENTS,
        source="patient_ids",
        required=False,
        help_text="Their ids. Empty with `all_patients`.",
    )
    set_by = serializers.CharField(source="set_by.username", read_only=True, help_text="Who last changed it.")
    waiting = serializers.SerializerMethodField(help_text="How many deliveries are yet to be sent, or sent again.")
    failed = serializers.SerializerMethodField(help_text="How many in the log were given up, tests aside.")

    class Meta:
        model = Webhook
        fields = (
            *("id", "name", "url", "events", "all_patients", "patients", "active"),
            *("set_by", "created_at", "waiting", "failed"),
        )
        read_only_fields = ("created_at",)
        extra_kwargs = {
            "name": {"help_text": "Patients read it in their audit log."},
            "all_patients": {"help_text": "Every patient on this server, now and later."},
            "active": {"help_text": "While it is off nothing is queued, and what is queued waits."},
        }

    def get_waiting(self, webhook: Webhook) -> int:
        return webhook.deliveries.filter(status=State.WAITING).count()

    def get_failed(self, webhook: Webhook) -> int:
        return webhook.deliveries.filter(status=State.FAILED).exclude(event=TEST).count()

    def validate_url(self, url: str) -> str:
        try:
            destination_of(url)
        except InputError as error:
            raise serializers.ValidationError(str(error)) from None
        return url

    def validate_events(self, events: list[str]) -> list[str]:
        return [own for own in Event.values if own in events]

    def validate_patients(self, ids: list[int]) -> list[int]:
        known = User.objects.get_queryset().patients().filter(pk__in=ids).values_list("pk", flat=True)
        if unknown := set(ids) - set(known):
            raise serializers.ValidationError(f"No patient has the id {min(unknown)}. webhooks/patients/ lists them.")
        return ids

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if attrs.get("all_patients", self.instance and self.instance.all_patients):
            if attrs.get("patient_ids"):
                raise serializers.ValidationError({"patients": "Leave it empty, or set `all_patients` to false."})
            return attrs | {"patient_ids": []}
        if not attrs.get("patient_ids") and (not self.instance or {"all_patients", "patient_ids"} & set(attrs)):
            raise serializers.ValidationError({"patients": "Choose at least one patient, or all patients."})
        return attrs

    @transaction.atomic
    def save(self, **fields: Any) -> Webhook:
        patients = self.validated_data.pop("patient_ids", None)
        webhook = super().save(**fields)
        if patients is not None:
            webhook.patients.set(patients)
        if Event.ALERT_CLOSED in webhook.events:
            await_open_alerts()
        return webhook


class WebhookWithSecretSerializer(WebhookSerializer):
    secret = serializers.CharField(read_only=True, help_text="It signs each delivery, and is not shown again.")

    class Meta(WebhookSerializer.Meta):
        fields = (*WebhookSerializer.Meta.fields, "secret")  # type: ignore[assignment]


class WebhookPatientSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    username = serializers.CharField()
    name = serializers.CharField(source="__str__")


class DeliverySerializer(serializers.Serializer[Delivery]):
    id = serializers.IntegerField()
    message_id = serializers.CharField(help_text="Its `webhook-id` header, the same at every attempt.")
    event = serializers.CharField()
    patient = serializers.IntegerField(source="patient_id", allow_null=True)
    status = serializers.CharField(help_text=", ".join(State.values))
    created_at = serializers.DateTimeField()
    attempts = serializers.IntegerField()
    attempted_at = serializers.DateTimeField(allow_null=True)
    due_at = serializers.DateTimeField(allow_null=True, help_text="Of the next attempt.")
    response_status = serializers.IntegerField(allow_null=True, help_text="At the last attempt.")
    response_body = serializers.CharField(help_text="The start of the answer to a test. No other is read.")
    error = serializers.CharField(help_text="Why the last attempt failed, or why it was withdrawn.")


class DeliveryFiltersSerializer(serializers.Serializer[None]):
    status = serializers.ChoiceField(State.values, required=False)
    event = serializers.ChoiceField([*Event.values, TEST], required=False)
    patient = serializers.IntegerField(min_value=1, max_value=_MAX_ID, required=False, help_text="An id.")
