"""Notes over REST."""

from datetime import date
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import exceptions, serializers
from rest_framework.viewsets import ModelViewSet

from situa._rest import ID_PATTERN
from situa.accounts.models import signed_in
from situa.care._asking import PATIENT_ID, chosen_day
from situa.care._frame import visible_patient
from situa.care.models import Note


class NoteSerializer(serializers.ModelSerializer[Note]):
    by = serializers.CharField(source="by.username", read_only=True)

    class Meta:
        model = Note
        read_only_fields = ("created_at", "changed_at")
        fields = ("id", "date", "text", "shared", "by", *read_only_fields)
        extra_kwargs = {
            "date": {"required": False, "help_text": "The patient's day that it is about. Else today."},
            "text": {"error_messages": {"blank": "The note is empty. Write something first."}},
            "shared": {"help_text": "The patient reads it too. Their own notes always are."},
        }


@extend_schema(parameters=[PATIENT_ID])
@extend_schema_view(list=extend_schema(parameters=[OpenApiParameter("date", date, description="Only this day's.")]))
class Notes(ModelViewSet[Note]):
    """Notes on a patient's days. Only its writer changes or deletes one."""

    queryset = Note.objects.none()
    serializer_class = NoteSerializer
    time_field = "created_at"
    lookup_value_regex = ID_PATTERN
    http_method_names = ("get", "post", "patch", "delete", "head", "options")

    def initial(self, request: Any, *args: Any, **kwargs: Any) -> None:
        super().initial(request, *args, **kwargs)
        self.patient = visible_patient(request, kwargs["patient"])

    def get_queryset(self) -> QuerySet[Note]:
        notes = Note.objects.visible_to(signed_in(self.request)).filter(patient=self.patient).select_related("by")
        asked = self.request.query_params.get("date")
        return notes.filter(date=chosen_day(self.patient, asked)) if asked else notes

    def check_object_permissions(self, request: Any, obj: Note) -> None:
        if request.method in ("PATCH", "DELETE") and obj.by != request.user:
            raise exceptions.PermissionDenied(
                f"Only {obj.by}, who wrote this note, may change it. Add one of your own."
            )

    def perform_create(self, serializer: Any) -> None:
        self._save(serializer, None, patient=self.patient, by=signed_in(self.request))

    def perform_update(self, serializer: Any) -> None:
        self._save(serializer, serializer.instance.date, changed_at=timezone.now())

    def _save(self, serializer: Any, day: date | None, **fields: Any) -> None:
        day = serializer.validated_data.get("date", day)
        own = {"shared": True} if self.request.user == self.patient else {}
        serializer.save(date=chosen_day(self.patient, day.isoformat() if day else None), **fields, **own)
