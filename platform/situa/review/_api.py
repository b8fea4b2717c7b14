"""Reviews over REST. A review has its session's id."""

from collections.abc import Iterator
from typing import Any

from django.core.handlers.asgi import ASGIRequest
from django.db.models import QuerySet
from django.http import HttpResponse, StreamingHttpResponse
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
from rest_framework import mixins, status
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import GenericViewSet

from situa._idempotency import idempotent
from situa._jobs import Status
from situa._queue import enqueue
from situa._rest import ID_PATTERN
from situa.accounts._authentication import require_role
from situa.accounts.models import Role, User, signed_in
from situa.audit._noting import note
from situa.audit._words import SESSIONS
from situa.audit.models import Kind
from situa.campaigns.models import Session
from situa.reports._csv import _one_by_one
from situa.review import _serializers as shapes
from situa.review._signals import outlines, stored_recording
from situa.review.models import Alignment, Approval, Outdated, Review
from situa.review.tasks import contexts_text
from situa.trials._api import _valid
from situa_sensors import InputError
from situa_sensors.labelling._labels import Label

_FILE_ID = [OpenApiParameter("file", int, OpenApiParameter.PATH)]
_OUTDATED = "Someone else has changed this review since you read it. Read it again, then repeat your change."
_CONFLICT = {409: OpenApiResponse(description=_OUTDATED)}


def sessions_of(user: User) -> QuerySet[Session]:
    sessions = Session.objects.visible_to(user).select_related("prescription__patient", "prescription__scenario")
    return sessions.prefetch_related("review__alignments", "review__approvals")


class Reviews(mixins.ListModelMixin, GenericViewSet[Session]):
    """For experts: the labelling sessions of the patients in your care."""

    queryset = Session.objects.none()
    serializer_class = shapes.ReviewedSessionSerializer
    time_field = "started_at"
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Session]:
        return sessions_of(require_role(self.request, Role.EXPERT, to="review a session"))

    def perform_content_negotiation(self, request: Request, force: bool = False) -> Any:
        """Whoever asks for a download's own type gets it, and errors as JSON."""
        return super().perform_content_negotiation(request, force=force or self.action in ("motion", "contexts"))

    def handle_exception(self, exc: Exception) -> Response:
        if isinstance(exc, Outdated):
            return Response({"detail": _OUTDATED}, status.HTTP_409_CONFLICT)
        return super().handle_exception(exc)

    @extend_schema(responses=shapes.ReviewSerializer)
    def retrieve(self, request: Request, pk: str) -> Response:
        return _shown(self._review())

    @extend_schema(request=shapes.LoggerUploadSerializer, responses={201: shapes.ReviewSerializer})
    @action(detail=True, methods=["post"], parser_classes=[MultiPartParser])
    @idempotent
    def loggers(self, request: Request, pk: str) -> Response:
        """Add one logger's file. Any change to the files discards the alignment, and keeps the labels."""
        review = self._review()
        review.add_file(**_valid(shapes.LoggerUploadSerializer, request))
        return _shown(review, status.HTTP_201_CREATED)

    @extend_schema(parameters=_FILE_ID, request=shapes.LoggerFileSerializer, responses=shapes.ReviewSerializer)
    @action(detail=True, methods=["patch"], url_path=f"loggers/(?P<file>{ID_PATTERN})")
    def logger(self, request: Request, pk: str, file: str) -> Response:
        """Change a file's sensor or offset."""
        review = self._review()
        logger = get_object_or_404(review.files, pk=file)
        for field, value in _valid(shapes.LoggerFileSerializer, request).items():
            setattr(logger, field, value)
        review.keep_file(logger)
        return _shown(review)

    @extend_schema(parameters=_FILE_ID, responses={200: shapes.ReviewSerializer})
    @logger.mapping.delete
    def remove_logger(self, request: Request, pk: str, file: str) -> Response:
        """Remove a logger's file."""
        review = self._review()
        review.remove_file(get_object_or_404(review.files, pk=file))
        return _shown(review)

    @extend_schema(request=None, responses={202: shapes.ReviewSerializer})
    @action(detail=True, methods=["post"])
    def alignment(self, request: Request, pk: str) -> Response:
        """Align the files. Read the review until its `alignment` has ended."""
        review = self._review()
        enqueue(review.align())
        return _shown(review, status.HTTP_202_ACCEPTED)

    @extend_schema(parameters=[shapes.SignalViewSerializer], responses=shapes.SignalOutlineSerializer(many=True))
    @action(detail=True, pagination_class=None)
    def signal(self, request: Request, pk: str) -> Response:
        """Each sensor's least and greatest values, in one row a column at most."""
        review, view = self._review(), shapes.SignalViewSerializer(data=request.query_params)
        view.is_valid(raise_exception=True)
        return Response(outlines(_aligned(review), **view.validated_data))

    @extend_schema(request=shapes.ReviewLabelsSerializer, responses={200: shapes.ReviewSerializer, **_CONFLICT})
    @action(detail=True, methods=["put"])
    def labels(self, request: Request, pk: str) -> Response:
        """Replace all the labels. Those of one kind may not overlap."""
        review, sent = self._review(), _valid(shapes.ReviewLabelsSerializer, request)
        review.relabel([Label(**own) for own in sent["labels"]], sent["revision"])
        return _shown(review)

    @extend_schema(request=shapes.ReviewRevisionSerializer, responses={202: shapes.ReviewSerializer, **_CONFLICT})
    @action(detail=True, methods=["post"])
    def approval(self, request: Request, pk: str) -> Response:
        """Approve the labels and train on them. Read the review until its `approval` has ended."""
        review = self._review()
        enqueue(review.approve(signed_in(request), **_valid(shapes.ReviewRevisionSerializer, request)))
        return _shown(review, status.HTTP_202_ACCEPTED)

    @extend_schema(responses={(200, "application/gzip"): OpenApiTypes.BINARY})
    @action(detail=True)
    def motion(self, request: Request, pk: str) -> StreamingHttpResponse:
        """The approved recording, as gzipped motion CSV."""
        chunks = _chunks(_approved(self._review(Kind.EXPORT)))
        body = _one_by_one(chunks) if isinstance(request._request, ASGIRequest) else chunks
        return StreamingHttpResponse(body, content_type="application/gzip", headers=_saved_as(f"session-{pk}.csv.gz"))

    @extend_schema(responses={(200, "application/jsonl"): OpenApiTypes.STR})
    @action(detail=True)
    def contexts(self, request: Request, pk: str) -> HttpResponse:
        """The approved contexts, as a surroundings file."""
        review = _approved(self._review(Kind.EXPORT)).review
        text = contexts_text(review, stored_recording(_aligned(review)))
        return HttpResponse(text, content_type="application/jsonl", headers=_saved_as(f"session-{pk}.jsonl"))

    def _review(self, kind: Kind = Kind.VIEW) -> Review:
        session = self.get_object()
        note(self.request, [session.prescription.patient_id], SESSIONS, kind)
        return Review.of(session)


def _shown(review: Review, code: int = status.HTTP_200_OK) -> Response:
    return Response(shapes.ReviewSerializer(review).data, code)


def _aligned(review: Review) -> Alignment:
    if review.alignment is None or review.alignment.status != Status.DONE:
        raise InputError("There is no signal yet. Upload and align the loggers' files first.")
    return review.alignment


def _approved(review: Review) -> Approval:
    if review.approval is None or review.approval.status != Status.DONE:
        raise InputError("Only approved data is exported. Approve the review as it now stands.")
    return review.approval


def _chunks(approval: Approval) -> Iterator[bytes]:
    with approval.file.open("rb") as file:
        yield from file.chunks()


def _saved_as(name: str) -> dict[str, Any]:
    return {"Content-Disposition": content_disposition_header(True, name)}
