"""Trials, suggestions and their data over REST."""

from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import mixins, status
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.serializers import BaseSerializer
from rest_framework.views import APIView
from rest_framework.viewsets import GenericViewSet, ReadOnlyModelViewSet

from situa._idempotency import idempotent
from situa._queue import enqueue
from situa._rest import ID_PATTERN
from situa.accounts._authentication import require_role
from situa.accounts.models import Role, User, signed_in
from situa.audit._noting import note
from situa.audit._words import TRIAL
from situa.trials import _serializers as shapes
from situa.trials._data import Sent, recorded_patients, store_data
from situa.trials.models import DataSet, Suggestion, Trial
from situa.workbench.models import Draft

_DRAFT_ID = OpenApiParameter("draft", int, OpenApiParameter.PATH)


def _draft(view: APIView) -> Draft:
    expert = require_role(view.request, Role.EXPERT, to="try a draft")
    return get_object_or_404(Draft.objects.visible_to(expert), pk=view.kwargs["draft"])


def _source(draft: Draft, expert: User, sent: dict[str, Any]) -> DataSet | User:
    if "patient" in sent:
        return get_object_or_404(User.objects.visible_to(expert).patients(), pk=sent["patient"])
    return get_object_or_404(DataSet.objects.visible_to(expert), draft=draft, pk=sent["data_set"])


def _valid(shape: type[BaseSerializer[Any]], request: Request) -> dict[str, Any]:
    sent = shape(data=request.data)
    sent.is_valid(raise_exception=True)
    return dict(sent.validated_data)


@extend_schema(parameters=[_DRAFT_ID])
class DataSets(mixins.DestroyModelMixin, ReadOnlyModelViewSet[DataSet]):
    """The files that you have uploaded to try a draft on. Deleting them deletes their trials too."""

    queryset = DataSet.objects.none()
    serializer_class = shapes.DataSetSerializer
    parser_classes = (MultiPartParser,)
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[DataSet]:
        return DataSet.objects.visible_to(signed_in(self.request)).filter(draft=_draft(self)).prefetch_related("files")

    @extend_schema(request=shapes.DataFilesSerializer, responses={201: shapes.DataSetSerializer})
    @idempotent
    def create(self, request: Request, **route: str) -> Response:
        """Upload labelled files to try the draft on."""
        draft, sent = _draft(self), _valid(shapes.DataFilesSerializer, request)
        learn, test = (Sent(sent[f"{side}motion"], sent.get(f"{side}surroundings")) for side in ("", "test_"))
        clips = list(zip(sent["clip_paths"] or [clip.name for clip in sent["clips"]], sent["clips"], strict=True))
        data = store_data(draft, signed_in(request), learn, test, clips)
        return Response(shapes.DataSetSerializer(data).data, status.HTTP_201_CREATED)


@extend_schema(parameters=[_DRAFT_ID])
class RecordedPatients(mixins.ListModelMixin, GenericViewSet[User]):
    """The patients in your care who have training recordings to try a draft on."""

    queryset = User.objects.none()
    serializer_class = shapes.RecordedPatientSerializer

    def get_queryset(self) -> QuerySet[User]:
        _draft(self)
        return recorded_patients(signed_in(self.request))


@extend_schema(parameters=[_DRAFT_ID])
class Trials(mixins.DestroyModelMixin, ReadOnlyModelViewSet[Trial]):
    """A draft's trials on your uploads and on your patients."""

    queryset = Trial.objects.none()
    lookup_value_regex = ID_PATTERN

    def get_serializer_class(self) -> type[BaseSerializer[Trial]]:
        return shapes.TrialSummarySerializer if self.action == "list" else shapes.TrialSerializer

    def get_queryset(self) -> QuerySet[Trial]:
        trials = Trial.objects.visible_to(signed_in(self.request)).filter(draft=_draft(self))
        trials = trials.select_related("draft", "data", "patient", "previous")
        return trials if self.action == "retrieve" else trials.defer("report")

    @extend_schema(request=shapes.TrialRequestSerializer, responses={202: shapes.TrialSerializer})
    def create(self, request: Request, **route: str) -> Response:
        """Train and test the draft as it stands, and its previous version. Follow the job until it ends."""
        draft, expert = _draft(self), signed_in(request)
        trial = Trial.begin(draft, _source(draft, expert, _valid(shapes.TrialRequestSerializer, request)), expert)
        enqueue(trial)
        return Response(shapes.TrialSerializer(trial).data, status.HTTP_202_ACCEPTED)

    @extend_schema(parameters=[OpenApiParameter("number", int, OpenApiParameter.PATH)], responses=OpenApiTypes.OBJECT)
    @action(detail=True, url_path="mistakes/(?P<number>[0-9]{1,9})")
    def mistake(self, request: Request, number: str, **route: str) -> Response:
        """The signal and the explanation of a window that the report names."""
        trial = self.get_object()
        mistake = get_object_or_404(trial.mistakes, number=number)
        note(request, [trial.patient_id] if trial.patient_id else [], TRIAL)
        return Response(mistake.detail)


@extend_schema(parameters=[_DRAFT_ID])
class Suggestions(mixins.DestroyModelMixin, ReadOnlyModelViewSet[Suggestion]):
    """Networks learnt from data. They change nothing in the draft."""

    queryset = Suggestion.objects.none()
    serializer_class = shapes.SuggestionSerializer
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Suggestion]:
        return Suggestion.objects.visible_to(signed_in(self.request)).filter(draft=_draft(self))

    @extend_schema(request=shapes.SuggestionRequestSerializer, responses={202: shapes.SuggestionSerializer})
    def create(self, request: Request, **route: str) -> Response:
        """Learn a network for one context. Follow the job until it ends."""
        draft, expert = _draft(self), signed_in(request)
        sent = _valid(shapes.SuggestionRequestSerializer, request)
        suggestion = Suggestion.begin(draft, sent["context_name"], _source(draft, expert, sent), expert)
        enqueue(suggestion)
        return Response(shapes.SuggestionSerializer(suggestion).data, status.HTTP_202_ACCEPTED)
