"""Scenarios and prescriptions over REST."""

import json
from typing import Any

from django.db import transaction
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field, extend_schema_view
from rest_framework import exceptions, mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.generics import GenericAPIView
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ReadOnlyModelViewSet

from situa._rest import ID_PATTERN
from situa.accounts._authentication import require_role
from situa.accounts.models import Role, User, signed_in
from situa.audit._noting import note
from situa.audit._words import PRESCRIPTIONS
from situa.audit.models import Kind
from situa.prescribing._progress import to_train
from situa.scenarios.models import MAX_KEEP_RAW_DAYS, Prescription, Scenario
from situa.training._population import start_from_population
from situa.training.models import TrainedModel
from situa_classifiers import Scenario as Document
from situa_classifiers._scenario_file import parse_scenario
from situa_sensors import InputError
from situa_sensors._errors import quote

_BY_PATIENT = extend_schema(parameters=[OpenApiParameter("patient", description="Only this username's.")])
PRESCRIPTION_ID = OpenApiParameter("prescription", int, OpenApiParameter.PATH)


@extend_schema_field({"oneOf": [{"type": "object"}, {"type": "string", "description": "YAML or JSON text"}]})
class _DocumentField(serializers.Field[Document, Any, Any, Any]):
    def to_internal_value(self, data: Any) -> Document:
        try:
            return parse_scenario(data if isinstance(data, str) else json.dumps(data, indent=1, default=str))
        except InputError as error:
            raise serializers.ValidationError(str(error)) from None

    def to_representation(self, value: Document) -> Any:
        return value.model_dump(mode="json")


class ScenarioSerializer(serializers.ModelSerializer[Scenario]):
    author = serializers.CharField(source="author.username", read_only=True, allow_null=True)
    document = _DocumentField()

    class Meta:
        model = Scenario
        fields = ("id", "name", "version", "author", "created_at", "document")
        read_only_fields = ("name", "version", "created_at")
        validators = ()

    def create(self, validated_data: dict[str, Any]) -> Scenario:
        return Scenario.publish(validated_data["document"], signed_in(self.context["request"]))


@extend_schema_view(list=_BY_PATIENT)
class Scenarios(mixins.CreateModelMixin, ReadOnlyModelViewSet[Scenario]):
    """Scenario versions: those prescribed to you or your patients, and an expert's own."""

    queryset = Scenario.objects.none()
    serializer_class = ScenarioSerializer
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Scenario]:
        scenarios = Scenario.objects.visible_to(signed_in(self.request)).select_related("author")
        if "patient" in self.request.query_params:
            in_use = _prescriptions(self.request).filter(ended_at=None)
            note(self.request, in_use.values_list("patient", flat=True), PRESCRIPTIONS)
            return scenarios.filter(pk__in=in_use.values("scenario"))
        return scenarios

    def create(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        """For experts: publish a scenario. A changed document under the same name is its next version."""
        require_role(request, Role.EXPERT, to="publish scenarios")
        return super().create(request, *args, **kwargs)


class TrainedModelSerializer(serializers.ModelSerializer[TrainedModel]):
    activities = serializers.ListField(child=serializers.CharField())

    class Meta:
        model = TrainedModel
        fields = ("id", "created_at", "activities")


class ToTrainSerializer(serializers.Serializer[Any]):
    activities = serializers.ListField(child=serializers.CharField())
    contexts = serializers.ListField(child=serializers.CharField())


class PrescriptionSerializer(serializers.ModelSerializer[Prescription]):
    patient = serializers.CharField(source="patient.username")
    prescribed_by = serializers.CharField(source="prescribed_by.username")
    scenario = ScenarioSerializer()
    model = TrainedModelSerializer(allow_null=True)
    to_train = serializers.SerializerMethodField()

    class Meta:
        model = Prescription
        fields = (
            *("id", "patient", "scenario", "prescribed_by", "created_at", "ended_at", "shared_at", "model"),
            *("follows", "to_train", "keep_raw_days"),
        )

    @extend_schema_field(ToTrainSerializer)
    def get_to_train(self, prescription: Prescription) -> dict[str, list[str]]:
        return to_train(prescription)._asdict()


def keep_raw_days_field(**options: Any) -> serializers.IntegerField:
    words = "Raw signal is deleted this many days after it arrives. Null keeps it until the patient is erased."
    return serializers.IntegerField(
        min_value=1, max_value=MAX_KEEP_RAW_DAYS, allow_null=True, help_text=words, **options
    )


class RetentionSerializer(serializers.Serializer[Any]):
    keep_raw_days = keep_raw_days_field()


class NewPrescriptionSerializer(serializers.Serializer[Prescription]):
    patient = serializers.CharField(max_length=150, help_text="The username of a patient in your care.")
    scenario = serializers.IntegerField(required=False, min_value=1, help_text="The id of a published scenario.")
    document = _DocumentField(required=False, help_text="In place of `scenario`: one to publish and prescribe.")
    keep_raw_days = keep_raw_days_field(required=False)

    def validate_patient(self, username: str) -> User:
        if patient := User.objects.visible_to(self.context["expert"]).patients().filter(username=username).first():
            return patient
        raise serializers.ValidationError(
            f"There is no patient {quote(username)} in your care. Check the name, or ask to join their care team."
        )

    def validate_scenario(self, pk: int) -> Scenario:
        if scenario := Scenario.objects.visible_to(self.context["expert"]).filter(pk=pk).first():
            return scenario
        raise serializers.ValidationError(f"You have no scenario {pk}. /api/v1/scenarios/ lists yours.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if ("scenario" in attrs) == ("document" in attrs):
            raise serializers.ValidationError({"scenario": "Give either a scenario's id or a `document`."})
        return attrs

    @transaction.atomic
    def create(self, validated_data: dict[str, Any]) -> Prescription:
        expert = self.context["expert"]
        scenario = validated_data.get("scenario") or Scenario.publish(validated_data["document"], expert)
        patient, days = validated_data["patient"], validated_data.get("keep_raw_days")
        return Prescription.objects.create(patient=patient, scenario=scenario, prescribed_by=expert, keep_raw_days=days)


@extend_schema_view(list=_BY_PATIENT)
class Prescriptions(ReadOnlyModelViewSet[Prescription]):
    """Your prescriptions, or those of the patients in your care."""

    queryset = Prescription.objects.none()
    serializer_class = PrescriptionSerializer
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Prescription]:
        return _prescriptions(self.request)

    @extend_schema(request=NewPrescriptionSerializer, responses={201: PrescriptionSerializer})
    def create(self, request: Request) -> Response:
        """For experts: give a scenario to a patient."""
        expert = require_role(request, Role.EXPERT, to="prescribe")
        new = NewPrescriptionSerializer(data=request.data, context={"expert": expert})
        new.is_valid(raise_exception=True)
        prescription = new.save()
        start_from_population(prescription.scenario)
        return Response(PrescriptionSerializer(prescription).data, status.HTTP_201_CREATED)

    def destroy(self, request: Request, pk: str) -> Response:
        """For the patient or an expert: end the prescription. Its results are kept."""
        prescription = self.get_object()
        require_role(request, Role.EXPERT, Role.PATIENT, to="end a prescription")
        Prescription.objects.filter(pk=prescription.pk).end()
        return Response(status=status.HTTP_204_NO_CONTENT)

    @extend_schema(responses={200: dict})
    @action(detail=True, url_path="model")
    def model_file(self, request: Request, pk: str) -> Response:
        """For the patient: the model in use, as a model file with their key, to classify with when offline."""
        prescription = self.get_object()
        patient = require_role(request, Role.PATIENT, to="download their model")
        if prescription.model is None:
            raise exceptions.NotFound("This prescription is not trained yet.")
        note(request, [patient], "your model, which tells your activities apart", Kind.EXPORT)
        fields = json.loads(prescription.model.document_json)
        return Response(fields | {"access_point_key": patient.access_point_key.hex()})

    @extend_schema(request=RetentionSerializer, responses=PrescriptionSerializer)
    @action(detail=True, methods=["put"])
    def retention(self, request: Request, pk: str) -> Response:
        """For experts: change how long raw signal is kept. What is older is deleted within the hour."""
        prescription = self.get_object()
        require_role(request, Role.EXPERT, to="change how long raw signal is kept")
        sent = RetentionSerializer(data=request.data)
        sent.is_valid(raise_exception=True)
        prescription.keep_raw_for(sent.validated_data["keep_raw_days"])
        return Response(PrescriptionSerializer(prescription).data)

    @extend_schema(request=None, responses={204: None})
    @action(detail=True, methods=["put", "delete"])
    def sharing(self, request: Request, pk: str) -> Response:
        """For the patient: agree (PUT) that your training motion helps others on this scenario, or stop (DELETE)."""
        prescription = self.get_object()
        require_role(request, Role.PATIENT, to="share their training")
        prescription.share_training(request.method == "PUT")
        start_from_population(prescription.scenario)
        return Response(status=status.HTTP_204_NO_CONTENT)


def prescription_of(view: GenericAPIView[Any]) -> Prescription:
    """The prescription that a nested route names, if the user may see it."""
    visible = Prescription.objects.visible_to(signed_in(view.request)).in_full()
    return get_object_or_404(visible, pk=view.kwargs["prescription"])


def _prescriptions(request: Request) -> QuerySet[Prescription]:
    visible = Prescription.objects.visible_to(signed_in(request)).in_full()
    username = request.query_params.get("patient")
    return visible if username is None else visible.filter(patient__username=username.replace("\0", ""))
