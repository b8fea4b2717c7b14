"""Libraries, their templates and their answers over REST."""

from functools import cached_property
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_view
from rest_framework import mixins
from rest_framework.decorators import action
from rest_framework.exceptions import PermissionDenied
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from situa._idempotency import idempotent
from situa._rest import ID_PATTERN
from situa.accounts._authentication import require_role
from situa.accounts.models import Role, User, signed_in
from situa.audit._noting import note
from situa.gestures import _asking as asking
from situa.gestures import _serializers as shapes
from situa.gestures.models import Library, Recognition, Reputation, Template
from situa_classifiers.warping._library import compare

_LIBRARY = OpenApiParameter("library", int, OpenApiParameter.PATH)
_BY_PATIENT = extend_schema(
    parameters=[OpenApiParameter("patient", description="A username in your care: theirs, in place of your own.")]
)


class _Personal(mixins.ListModelMixin, mixins.RetrieveModelMixin, mixins.DestroyModelMixin, GenericViewSet[Any]):
    """Shows what is shared and what is one person's. Whoever's data is reached through here is audited."""

    lookup_value_regex = ID_PATTERN

    @cached_property
    def user(self) -> User:
        return signed_in(self.request)

    @cached_property
    def library(self) -> Library:
        visible = Library.objects.visible_to(self.user)
        library: Library = get_object_or_404(visible, pk=self.kwargs.get("library") or self.kwargs["pk"])
        return library

    @cached_property
    def person(self) -> User:
        if (username := self.request.query_params.get("patient")) is not None:
            person = get_object_or_404(User.objects.visible_to(self.user), username=username.replace("\0", ""))
        else:
            person = (self.library.owner if self.kwargs else None) or self.user
        self.seen(person.pk)
        return person

    def seen(self, owner: int | None) -> None:
        note(self.request, [owner] if owner else [], "your gestures")

    def get_object(self) -> Any:
        found = super().get_object()
        self.seen(found.owner_id)
        return found

    def filter_queryset(self, queryset: Any) -> Any:
        queryset = super().filter_queryset(queryset)
        return queryset.used_for(self.person) if self.action == "list" else queryset.visible_to(self.user)


@extend_schema_view(list=_BY_PATIENT, retrieve=_BY_PATIENT)
class Libraries(_Personal):
    """The shared gesture libraries, and your personal ones."""

    queryset = Library.objects.select_related("owner", "keeper")
    serializer_class = shapes.GestureLibrarySerializer

    def get_serializer_context(self) -> dict[str, Any]:
        return {} if getattr(self, "swagger_fake_view", False) else {"user": self.user, "person": self.person}

    @extend_schema(responses={201: shapes.GestureLibrarySerializer})
    def create(self, request: Request) -> Response:
        """Make a personal library or, as an expert, a shared one."""
        sent = asking.valid(shapes.GestureLibrarySerializer, request.data)
        if sent["shared"]:
            require_role(request, Role.EXPERT, to="make shared libraries")
        return Response(self.get_serializer(Library.make(self.user, **sent)).data, 201)

    @extend_schema(request=shapes.GestureLibraryNameSerializer, responses=shapes.GestureLibrarySerializer)
    def partial_update(self, request: Request, pk: str) -> Response:
        """Rename it."""
        self._require_edit()
        Library.objects.filter(pk=pk).update(**asking.valid(shapes.GestureLibraryNameSerializer, request.data))
        return self.retrieve(request)

    def perform_destroy(self, instance: Library) -> None:
        self._require_edit()
        instance.remove()

    def _require_edit(self) -> None:
        if not self.library.may_edit(self.user):
            raise PermissionDenied("Only the person who keeps a library may rename or delete it.")


@extend_schema(parameters=[_LIBRARY])
@extend_schema_view(list=_BY_PATIENT)
class Templates(_Personal):
    """A library's shared templates, and your personal ones in it."""

    queryset = Template.objects.none()
    serializer_class = shapes.GestureTemplateSerializer

    def get_queryset(self) -> QuerySet[Template]:
        return self.library.templates.select_related("owner")

    def get_serializer_context(self) -> dict[str, Any]:
        if getattr(self, "swagger_fake_view", False):
            return {}
        return {"user": self.user, "reputations": Reputation.of(self.person, self.library)}

    @extend_schema(request=shapes.GestureExampleSerializer, responses={201: shapes.GesturesAddedSerializer})
    @idempotent
    def create(self, request: Request, library: str) -> Response:
        """Add an example, or with `split` each one in a stream. Sending it again adds nothing."""
        return Response(asking.add(self.library, self.user, request.data), 201)

    def perform_destroy(self, instance: Template) -> None:
        if not instance.may_remove(self.user):
            raise PermissionDenied("Only its owner may remove a personal template, and only the keeper a shared one.")
        instance.delete()

    @extend_schema(
        parameters=[OpenApiParameter("other", int, OpenApiParameter.PATH)],
        responses=shapes.GestureComparisonSerializer,
    )
    @action(detail=True, url_path=f"compare/(?P<other>{ID_PATTERN})")
    def compare(self, request: Request, library: str, pk: str, other: str) -> Response:
        """The distance between two templates, and the pairs of samples that were matched."""
        first, second = self.get_object(), get_object_or_404(self.filter_queryset(self.get_queryset()), pk=other)
        self.seen(second.owner_id)
        return Response(shapes.GestureComparisonSerializer(compare(first.samples, second.samples)).data)


@extend_schema(parameters=[_LIBRARY])
@extend_schema_view(list=_BY_PATIENT)
class Recognitions(_Personal):
    """The newest answers that this library gave you, oldest first."""

    queryset = Recognition.objects.none()
    serializer_class = shapes.GestureRecognitionSerializer
    time_field = "created_at"

    def get_queryset(self) -> QuerySet[Recognition]:
        return self.library.recognitions.all()

    @extend_schema(request=shapes.GestureQuerySerializer, responses={200: shapes.GesturesRecognisedSerializer})
    @idempotent
    def create(self, request: Request, library: str) -> Response:
        """Recognise a gesture, or with `split` each one in a stream."""
        return Response(asking.recognise(self.library, self.user, request.data))

    def perform_destroy(self, instance: Recognition) -> None:
        if instance.owner_id != self.user.pk:
            raise PermissionDenied("Only the person who made a gesture may delete its answer.")
        instance.delete()

    @extend_schema(request=shapes.GestureFeedbackSerializer)
    @action(detail=True, methods=["put"])
    def feedback(self, request: Request, library: str, pk: str) -> Response:
        """Confirm or correct an answer. It counts once, however often it is sent."""
        return Response(asking.feedback(self.get_object(), self.user, request.data))
