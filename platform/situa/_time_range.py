"""`?start=&end=` on the lists of things that happen in time."""

from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from rest_framework import serializers
from rest_framework.filters import BaseFilterBackend
from rest_framework.request import Request
from rest_framework.views import APIView


class Moment(serializers.DateTimeField):
    def to_internal_value(self, value: Any) -> datetime:
        # An offset's "+" that was not escaped in the address arrives as a space.
        unescaped = isinstance(value, str) and "T" in value
        return super().to_internal_value(value.replace(" ", "+") if unescaped else value)


class TimeRange(serializers.Serializer[Any]):
    start = Moment(required=False)
    end = Moment(required=False)

    def validate(self, attrs: dict[str, Any]) -> dict[str, Any]:
        if "start" in attrs and "end" in attrs and attrs["end"] < attrs["start"]:
            raise serializers.ValidationError({"end": "It is before `start`. Swap them."})
        return attrs

    @classmethod
    def of(cls, request: Request, *, refuse_days: bool = False) -> dict[str, datetime]:
        if request.query_params.keys() & {"first", "last"} and refuse_days:
            raise serializers.ValidationError("This route takes times as `start` and `end`, not `first` and `last`.")
        asked = cls(data=request.query_params)
        asked.is_valid(raise_exception=True)
        return dict(asked.validated_data)


class ByTime(BaseFilterBackend):
    """For a list whose view names a `time_field`. `end` is left out, so that ranges which meet share no row."""

    def filter_queryset(self, request: Request, queryset: QuerySet[Any], view: APIView) -> QuerySet[Any]:
        if not (field := _time_field(view)):
            return queryset
        lookups = {"start": f"{field}__gte", "end": f"{field}__lt"}
        return queryset.filter(**{lookups[edge]: at for edge, at in TimeRange.of(request).items()})

    def get_schema_operation_parameters(self, view: APIView) -> list[Any]:
        if not (field := _time_field(view)):
            return []
        return [
            {
                "name": edge,
                "in": "query",
                "description": f"Only those whose `{field}` is {relation} this time.",
                "schema": {"type": "string", "format": "date-time"},
            }
            for edge, relation in (("start", "at or after"), ("end", "before"))
        ]


def _time_field(view: APIView) -> str:
    return getattr(view, "time_field", "") if getattr(view, "action", "list") == "list" else ""
