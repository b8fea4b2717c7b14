"""Webhooks and their delivery log over REST."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import (
    OpenApiCallback,
    OpenApiParameter,
    OpenApiResponse,
    extend_schema,
    extend_schema_view,
    inline_serializer,
)
from rest_framework import serializers, status, viewsets
from rest_framework.decorators import action
from rest_framework.generics import get_object_or_404
from rest_framework.permissions import BasePermission
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from situa._rest import ID_PATTERN, Pages
from situa.accounts.models import User, signed_in
from situa.audit._noting import note
from situa.audit._words import LIST_OF_PATIENTS
from situa.webhooks import _payloads as payloads
from situa.webhooks import _serializers as shapes
from situa.webhooks.models import TEST, Delivery, Event, Webhook, administers

_LOG = "the log of what was sent about you to other systems"
_SIGNED = (
    "Signed as in Standard Webhooks: `webhook-signature` is `v1,` and the base64 HMAC-SHA256 of `webhook-id`, "
    "`webhook-timestamp` and the body, joined by full stops. The id is the same at every attempt."
)


def _callback(name: str, data: serializers.Serializer[Any], *events: str) -> OpenApiCallback:
    fields: dict[str, Any] = {
        "type": serializers.CharField(help_text=", ".join(events)),
        "timestamp": serializers.DateTimeField(),
    }
    described = extend_schema(
        summary=", ".join(events),
        request={"application/json": inline_serializer(f"{name}Event", fields | {"data": data})},
        description=_SIGNED,
        responses={"2XX": OpenApiResponse(description="Delivered. After any other answer it is tried again.")},
    )
    return OpenApiCallback(name, "{$request.body#/url}", described)


_CALLBACKS = [
    _callback("Alert", payloads.AlertDataSerializer(), *(own for own in Event.values if own.startswith("alert."))),
    _callback("Episode", payloads.EpisodeDataSerializer(), Event.EPISODE_ENDED),
    _callback("Training", payloads.TrainingDataSerializer(), Event.TRAINING_FINISHED),
    _callback("Test", payloads.TestDataSerializer(), TEST),
]


class _Administrators(BasePermission):
    message = "Only an administrator may manage webhooks."

    def has_permission(self, request: Request, view: APIView) -> bool:
        return request.user.is_authenticated and administers(signed_in(request))


class _NewestFirst(Pages):
    ordering = ("-id",)


class Webhooks(viewsets.ModelViewSet[Webhook]):
    """The other systems that are told of events. For administrators only."""

    queryset = Webhook.objects.none()
    serializer_class = shapes.WebhookSerializer
    permission_classes = (_Administrators,)
    http_method_names = ("get", "post", "patch", "delete", "head", "options")
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Webhook]:
        return Webhook.objects.visible_to(signed_in(self.request)).select_related("set_by")

    @extend_schema(responses={201: shapes.WebhookWithSecretSerializer}, callbacks=_CALLBACKS)
    def create(self, request: Request) -> Response:
        """Events from now on are sent to it. The answer holds its secret, which is not shown again."""
        given = self.get_serializer(data=request.data)
        given.is_valid(raise_exception=True)
        webhook = given.save(set_by=request.user)
        return Response(shapes.WebhookWithSecretSerializer(webhook).data, status.HTTP_201_CREATED)

    def perform_update(self, serializer: serializers.BaseSerializer[Webhook]) -> None:
        serializer.save(set_by=self.request.user)

    @extend_schema(request=None, responses=shapes.WebhookWithSecretSerializer)
    @action(["post"], detail=True)
    def secret(self, request: Request, pk: str) -> Response:
        """Replace the secret. The new one signs every attempt from now on."""
        webhook = self.get_object()
        webhook.replace_secret()
        return Response(shapes.WebhookWithSecretSerializer(webhook).data)

    @extend_schema(request=None, responses={202: shapes.DeliverySerializer})
    @action(["post"], detail=True)
    def test(self, request: Request, pk: str) -> Response:
        """Queue a `webhook.test`, which holds no patient's data and is tried once. Its delivery tells how it went."""
        return Response(shapes.DeliverySerializer(self.get_object().test()).data, status.HTTP_202_ACCEPTED)

    @extend_schema(responses=shapes.WebhookPatientSerializer(many=True))
    @action(["get"], detail=False)
    def patients(self, request: Request) -> Response:
        """Those who can be chosen: every patient, since an administrator keeps every account."""
        page = Pages()
        people = page.paginate_queryset(User.objects.get_queryset().patients(), request, self) or []
        note(request, people, LIST_OF_PATIENTS)
        return page.get_paginated_response(shapes.WebhookPatientSerializer(people, many=True).data)


@extend_schema(parameters=[OpenApiParameter("webhook", int, "path")])
@extend_schema_view(list=extend_schema(parameters=[shapes.DeliveryFiltersSerializer]))
class Deliveries(viewsets.ReadOnlyModelViewSet[Delivery]):
    """A webhook's delivery log, newest first. It is kept for 14 days."""

    queryset = Delivery.objects.none()
    serializer_class = shapes.DeliverySerializer
    permission_classes = (_Administrators,)
    pagination_class = _NewestFirst
    time_field = "created_at"
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Delivery]:
        webhooks = Webhook.objects.visible_to(signed_in(self.request))
        return get_object_or_404(webhooks, pk=self.kwargs["webhook"]).deliveries.all()

    def list(self, request: Request, **route: str) -> Response:
        filters = shapes.DeliveryFiltersSerializer(data=request.query_params.dict())
        filters.is_valid(raise_exception=True)
        page = self.paginate_queryset(self.filter_queryset(self.get_queryset()).filter(**filters.validated_data)) or []
        note(request, [own.patient_id for own in page if own.patient_id], _LOG)
        return self.get_paginated_response(self.get_serializer(page, many=True).data)

    def get_object(self) -> Delivery:
        delivery = super().get_object()
        note(self.request, [delivery.patient_id] if delivery.patient_id else [], _LOG)
        return delivery

    @extend_schema(request=None, responses={202: shapes.DeliverySerializer})
    @action(["post"], detail=True)
    def resend(self, request: Request, **route: str) -> Response:
        """Send it now, with the same `webhook-id` and a new round of retries. 409 if it was withdrawn."""
        if not (delivery := self.get_object()).resend():
            return Response({"detail": f"This delivery was withdrawn. {delivery.error}"}, status.HTTP_409_CONFLICT)
        return Response(self.get_serializer(delivery).data, status.HTTP_202_ACCEPTED)
