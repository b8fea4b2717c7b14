"""What the workbench's pages tell of versions, and what its editor offers, over REST."""

from typing import Any

from drf_spectacular.utils import extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from situa.accounts._authentication import require_role
from situa.accounts.models import Role, signed_in
from situa.scenarios.models import Scenario
from situa.workbench._api import DraftSerializer
from situa.workbench._changes import changes
from situa.workbench._choices import ACTIVITIES, CONTEXTS, POSTURES, members
from situa.workbench._frame import visible_draft, visible_version
from situa.workbench._networks import _meanings
from situa.workbench._sheet import Sheet
from situa.workbench._starting import carrying_on
from situa_classifiers._scenario_file import scenario_text


class _Against(serializers.Serializer[Any]):
    against = serializers.IntegerField(required=False, min_value=1, help_text="The id of the version to compare with.")


class VersionChangeSerializer(serializers.Serializer[Any]):
    kind = serializers.CharField(help_text="`added`, `removed` or `changed`.")
    text = serializers.CharField()


class VersionChangesSerializer(serializers.Serializer[Any]):
    against = serializers.IntegerField(allow_null=True, help_text="Null if there is no earlier version.")
    changes = VersionChangeSerializer(many=True)


_COMPARING = extend_schema(parameters=[_Against], responses=VersionChangesSerializer)


def _compared(request: Request, sheet: Sheet, usual: Scenario | None) -> Response:
    asked = _Against(data=request.query_params)
    asked.is_valid(raise_exception=True)
    earlier = visible_version(request, str(asked.validated_data["against"])) if asked.validated_data else usual
    found = changes(Sheet.of(earlier.document), sheet) if earlier else []
    return Response(VersionChangesSerializer({"against": earlier and earlier.pk, "changes": found}).data)


class VersionChanges(APIView):
    @_COMPARING
    def get(self, request: Request, scenario: str) -> Response:
        """What differs from the version before, or from `against`."""
        own = visible_version(request, scenario)
        family = Scenario.objects.visible_to(signed_in(request)).filter(author=own.author_id, name=own.name)
        earlier = family.filter(version__lt=own.version).order_by("version").last()
        return _compared(request, Sheet.of(own.document), earlier)


class DraftChanges(APIView):
    @_COMPARING
    def get(self, request: Request, draft: str) -> Response:
        """What publishing would change, or what differs from `against`."""
        require_role(request, Role.EXPERT, to="work on drafts")
        own = visible_draft(request, draft)
        return _compared(request, own.sheet if own.problems else Sheet.of(own.document()), own.latest_version())


class VersionText(APIView):
    @extend_schema(responses=inline_serializer("VersionText", {"text": serializers.CharField()}))
    def get(self, request: Request, scenario: str) -> Response:
        """The version as a scenario file."""
        return Response({"text": scenario_text(visible_version(request, scenario).document)})


class CarryOn(APIView):
    @extend_schema(request=None, responses=DraftSerializer)
    def post(self, request: Request, scenario: str) -> Response:
        """For experts: the draft that makes its next version. An example, or a colleague's scenario, is copied."""
        version = visible_version(request, scenario)
        expert = require_role(request, Role.EXPERT, to="work on drafts")
        return Response(DraftSerializer(carrying_on(version, expert)).data)


def _meaning_by_name(help_text: str) -> serializers.DictField:
    return serializers.DictField(child=serializers.CharField(), help_text=help_text)


class EditorChoicesSerializer(serializers.Serializer[Any]):
    contexts = serializers.ListField(child=serializers.CharField(), help_text="Usual ones. Any name will do.")
    activities = _meaning_by_name("Usual ones, with an instruction for each.")
    postures = _meaning_by_name("What an activity can count as.")
    members = _meaning_by_name("Of the committee that tells contexts apart, with plug-ins.")
    features = _meaning_by_name("What a network can use, with plug-ins.")


class EditorChoices(APIView):
    @extend_schema(responses=EditorChoicesSerializer)
    def get(self, request: Request) -> Response:
        """For experts: what a scenario can name on this server."""
        require_role(request, Role.EXPERT, to="work on drafts")
        offered = {"contexts": CONTEXTS, "activities": ACTIVITIES, "postures": POSTURES, "features": _meanings()}
        return Response(offered | {"members": {name: own.meaning for name, own in members().items()}})
