"""The audit log over REST."""

from django.db.models import QuerySet
from rest_framework import generics, serializers

from situa._rest import Pages
from situa.accounts._authentication import require_role
from situa.accounts.models import Role
from situa.audit.models import Entry


class _NewestFirst(Pages):
    ordering = ("-id",)


class AuditEntrySerializer(serializers.ModelSerializer[Entry]):
    who = serializers.CharField(source="viewer_name", help_text="Their name at the time.")
    role = serializers.CharField(source="viewer_role", help_text="Their role at the time, or `service`.")
    kind = serializers.CharField(help_text="`view` or `export`.")

    class Meta:
        model = Entry
        fields = ("id", "at", "who", "role", "kind", "what")


class AuditLog(generics.ListAPIView[Entry]):
    """For the patient: every view of your data by someone else, and every export of it, newest first."""

    queryset = Entry.objects.none()
    serializer_class = AuditEntrySerializer
    pagination_class = _NewestFirst
    time_field = "at"

    def get_queryset(self) -> QuerySet[Entry]:
        return Entry.objects.visible_to(require_role(self.request, Role.PATIENT, to="read their audit log"))
