"""Drafts over REST. The workbench's pages save through these routes."""

from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema, extend_schema_field, inline_serializer
from pydantic import ValidationError
from rest_framework import exceptions, mixins, serializers, status
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.viewsets import ReadOnlyModelViewSet

from situa._rest import ID_PATTERN
from situa.accounts._authentication import require_role
from situa.accounts.models import Role, User, signed_in
from situa.scenarios._api import ScenarioSerializer, _DocumentField
from situa.scenarios.models import Scenario
from situa.workbench._changes import changes
from situa.workbench._sheet import Sheet
from situa.workbench._starting import copy_of, imported
from situa.workbench.models import Draft, Overtaken
from situa_classifiers import read_scenario
from situa_sensors._errors import first_problem, quote


@extend_schema_field({"type": "object"})
class _SheetField(serializers.Field[Sheet, Any, Any, Any]):
    def to_internal_value(self, data: Any) -> Sheet:
        try:
            sheet = Sheet.model_validate(data)
            return Sheet.model_validate_json(sheet.model_dump_json())  # so that what is stored is sure to open
        except ValidationError as error:
            raise serializers.ValidationError(": ".join(first_problem(error))) from None
        except ValueError:
            raise serializers.ValidationError("It holds a broken character, or is nested too deeply.") from None

    def to_representation(self, value: Sheet) -> Any:
        return value.model_dump(mode="json")


class ProblemSerializer(serializers.Serializer[Any]):
    def get_fields(self) -> dict[str, Any]:
        text, part = serializers.CharField(), serializers.CharField()
        return {"text": text, "part": part, "context": serializers.IntegerField(allow_null=True)}


class DraftSerializer(serializers.ModelSerializer[Draft]):
    owner = serializers.CharField(source="owner.username")
    editors = serializers.SlugRelatedField[User](slug_field="username", many=True, read_only=True)
    saved_by = serializers.CharField(source="saved_by.username")
    sheet = _SheetField()
    problems = ProblemSerializer(many=True)
    is_published = serializers.BooleanField()

    class Meta:
        model = Draft
        fields = ("id", "owner", "editors", "revision", "saved_by", "saved_at", "sheet", "problems", "is_published")


class ContentSerializer(serializers.Serializer[Any]):
    """One of these at most."""

    sheet = _SheetField(required=False, help_text="As a draft gives it. It need not be valid.")
    document = _DocumentField(required=False, help_text="A valid scenario.")
    file = serializers.FileField(required=False, help_text="A scenario file.")
    scenario = serializers.IntegerField(required=False, min_value=1, help_text="The id of a version to copy.")

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if len(attrs.keys() - {"revision"}) > 1:
            raise serializers.ValidationError("Give only one of `sheet`, `document`, `file` and `scenario`.")
        if "file" in attrs:
            attrs["document"] = read_scenario(attrs["file"])
        if "scenario" in attrs:
            version = Scenario.objects.visible_to(self.context["expert"]).filter(pk=attrs["scenario"]).first()
            if version is None:
                raise serializers.ValidationError({"scenario": "You have no such scenario."})
            attrs["sheet"] = Sheet.of(version.document)
        return attrs | ({"sheet": Sheet.of(attrs["document"])} if "document" in attrs else {})


class RevisionSerializer(serializers.Serializer[Any]):
    revision = serializers.IntegerField(min_value=1, max_value=2**31 - 2, help_text="The one that you worked on.")


class RevisedSerializer(RevisionSerializer, ContentSerializer):
    pass


class EditorsSerializer(serializers.Serializer[Any]):
    editors = serializers.ListField(child=serializers.CharField(max_length=150), max_length=100)

    def validate_editors(self, usernames: list[str]) -> list[User]:
        found = {own.username: own for own in User.objects.staff().filter(role=Role.EXPERT, username__in=usernames)}
        for stranger in set(usernames) - found.keys():
            raise serializers.ValidationError(f"There is no expert {quote(stranger)}. Check the username.")
        return list(found.values())


_CONFLICT = inline_serializer(
    "Overtaken", {"detail": serializers.CharField(), "draft": DraftSerializer(), "changes": serializers.ListField()}
)


class Drafts(mixins.DestroyModelMixin, ReadOnlyModelViewSet[Draft]):
    """For experts: your drafts, and those shared with you."""

    queryset = Draft.objects.none()
    serializer_class = DraftSerializer
    lookup_value_regex = ID_PATTERN

    def get_queryset(self) -> QuerySet[Draft]:
        expert = require_role(self.request, Role.EXPERT, to="work on drafts")
        return Draft.objects.visible_to(expert).select_related("owner", "saved_by")

    @extend_schema(request=ContentSerializer, responses={201: DraftSerializer})
    def create(self, request: Request) -> Response:
        """Start a draft. With nothing given, it is blank."""
        expert = require_role(request, Role.EXPERT, to="work on drafts")
        sent = self._checked(ContentSerializer)
        draft = (
            imported(sent["document"], expert) if "document" in sent else copy_of(sent.get("sheet", Sheet()), expert)
        )
        return Response(DraftSerializer(draft).data, status.HTTP_201_CREATED)

    @extend_schema(request=RevisedSerializer, responses={200: DraftSerializer, 409: _CONFLICT})
    def update(self, request: Request, pk: str) -> Response:
        """Save new content. If someone has saved since `revision`, nothing changes, and you get what differs."""
        draft, sent = self.get_object(), self._checked(RevisedSerializer)
        if "sheet" not in sent:
            raise exceptions.ValidationError({"sheet": "Give a `sheet`, a `document`, a `file` or a `scenario`."})
        if draft.sheet == sent["sheet"]:  # as when an answer was lost, and the save is sent again
            return Response(DraftSerializer(draft).data)
        try:
            return Response(DraftSerializer(draft.revised(sent["sheet"], sent["revision"], signed_in(request))).data)
        except Overtaken:
            return self._overtaken(sent["sheet"])

    def perform_destroy(self, instance: Draft) -> None:
        self._own(instance, to="delete it").delete()

    @extend_schema(request=RevisionSerializer, responses={201: ScenarioSerializer, 409: _CONFLICT})
    @action(detail=True, methods=["post"])
    def publish(self, request: Request, pk: str) -> Response:
        """Make that revision the scenario's next version."""
        draft = self.get_object()
        try:
            version = draft.publish(self._checked(RevisionSerializer)["revision"])
        except Overtaken:
            return self._overtaken(None)
        return Response(ScenarioSerializer(version).data, status.HTTP_201_CREATED)

    @extend_schema(request=EditorsSerializer, responses=DraftSerializer)
    @action(detail=True, methods=["put"])
    def editors(self, request: Request, pk: str) -> Response:
        """For its owner: the other experts who may edit and publish it."""
        draft = self._own(self.get_object(), to="share it")
        draft.share_with(self._checked(EditorsSerializer)["editors"])
        return Response(DraftSerializer(draft).data)

    @extend_schema(responses=inline_serializer("DraftText", {"text": serializers.CharField()}))
    @action(detail=True)
    def yaml(self, request: Request, pk: str) -> Response:
        """The draft as a scenario file, finished or not."""
        return Response({"text": self.get_object().text()})

    def _checked(self, kind: type[serializers.Serializer[Any]]) -> dict[str, Any]:
        sent = kind(data=self.request.data, context={"expert": self.request.user})
        sent.is_valid(raise_exception=True)
        return dict(sent.validated_data)

    def _own(self, draft: Draft, *, to: str) -> Draft:
        if draft.owner != self.request.user:
            raise exceptions.PermissionDenied(f"Only {draft.owner}, whose draft this is, may {to}.")
        return draft

    def _overtaken(self, mine: Sheet | None) -> Response:
        theirs = self.get_object()
        who = "You, in another window," if theirs.saved_by == self.request.user else theirs.saved_by
        answer = {
            "detail": f"{who} saved this draft meanwhile. Nothing has been overwritten.",
            "draft": DraftSerializer(theirs).data,
            "changes": [own._asdict() for own in changes(mine, theirs.sheet)] if mine else [],
        }
        return Response(answer, status.HTTP_409_CONFLICT)
