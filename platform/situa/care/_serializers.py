"""The shapes of episodes, totals and comparisons over REST."""

from datetime import datetime
from typing import Any

from rest_framework import serializers

from situa.totals._clock import from_ms
from situa_classifiers._scenario import NO_DATA, NOT_WORN, PAUSED
from situa_classifiers.totals._stretches import Stretch
from situa_classifiers.totals._totals import Totals


def _seconds_by_name(help_text: str) -> serializers.DictField:
    return serializers.DictField(child=serializers.FloatField(), help_text=help_text)


def _repeated(own: Stretch) -> dict[str, float | None]:
    repetitions = None if own.repetitions is None else round(own.repetitions)
    return {"repetitions": repetitions, "tempo_per_min": own.tempo_per_min, "likeness": own.likeness}


class EpisodeSerializer(serializers.Serializer[Stretch]):
    start = serializers.DateTimeField()
    end = serializers.DateTimeField()
    activity = serializers.CharField(help_text="Or `unknown`, `not_worn`, `paused` or `no_data`.")
    corrected = serializers.BooleanField()
    steps = serializers.IntegerField(allow_null=True)
    prescription = serializers.IntegerField(allow_null=True)
    repetitions = serializers.IntegerField(allow_null=True, help_text="Null where they were not being counted.")
    tempo_per_min = serializers.FloatField(allow_null=True)
    likeness = serializers.FloatField(allow_null=True, help_text="To the templates, from 0 to 1.")

    def get_fields(self) -> dict[str, Any]:
        return super().get_fields() | {"context": serializers.CharField(allow_null=True)}

    def to_representation(self, instance: Stretch) -> dict[str, Any]:
        worn = instance.activity not in (NO_DATA, NOT_WORN, PAUSED)
        return {
            "start": from_ms(instance.start_ms),
            "end": from_ms(instance.end_ms),
            "context": None if instance.activity == PAUSED else instance.context or None,
            "activity": instance.activity,
            "corrected": instance.corrected,
            "steps": round(instance.steps) if worn and instance.steps is not None else None,
            "prescription": instance.source or None,
            **_repeated(instance),
        }


class TotalsSerializer(serializers.Serializer[Totals]):
    length_s = serializers.FloatField(help_text="As much of the time as has passed.")
    worn_s = serializers.FloatField()
    coverage = serializers.FloatField(help_text="`worn_s` as a share of `length_s`.")
    activities_s = _seconds_by_name("With `states_s`, they add up to `length_s`.")
    states_s = _seconds_by_name("`unknown`, `not_worn`, `paused` and `no_data`.")
    contexts_s = _seconds_by_name("They add up to `worn_s`.")
    active_s = serializers.SerializerMethodField()
    steps = serializers.IntegerField(allow_null=True)
    cadence_spm = serializers.FloatField(allow_null=True)
    sit_to_stands = serializers.IntegerField(allow_null=True)
    longest_immobile_s = serializers.FloatField(allow_null=True)
    repetitions = serializers.DictField(child=serializers.IntegerField(), help_text="Those counted, by activity.")
    falls = serializers.SerializerMethodField()

    def get_active_s(self, totals: Totals) -> float | None:
        return totals.active_s if totals.activities_s else None

    def get_falls(self, totals: Totals) -> list[datetime]:
        return list(map(from_ms, totals.falls_ms))


class DayTotalsSerializer(TotalsSerializer):
    date = serializers.DateField()


class _Counted(serializers.Serializer[Any]):
    time_zone = serializers.CharField()
    counting = serializers.BooleanField(help_text="Results are still being counted, so ask again.")


class DailyTotalsSerializer(_Counted):
    results = DayTotalsSerializer(many=True)
    next = serializers.URLField(allow_null=True)


class EpisodesOfDaySerializer(_Counted):
    date = serializers.DateField()
    start = serializers.DateTimeField()
    end = serializers.DateTimeField()
    totals = TotalsSerializer()
    colours = serializers.DictField(child=serializers.CharField(), help_text="By activity: its class in palette.css.")
    sets = EpisodeSerializer(many=True, help_text="The episodes with repetitions, joined over short breaks.")
    results = EpisodeSerializer(many=True)
    next = serializers.URLField(allow_null=True)


class ComparedPeriodSerializer(serializers.Serializer[Any]):
    first = serializers.DateField(source="period.first")
    last = serializers.DateField(source="period.last")
    days_worn = serializers.ListField(child=serializers.DateField(), source="worn")
    coverage = serializers.FloatField(source="totals.coverage")


class ComparedFigureSerializer(serializers.Serializer[Any]):
    name = serializers.CharField(source="figure.name")
    before = serializers.FloatField(allow_null=True, help_text="The mean of the days worn. A time is in seconds.")
    after = serializers.FloatField(allow_null=True)
    verdict = serializers.CharField()


class ComparisonSerializer(_Counted):
    answer = serializers.CharField()
    before = ComparedPeriodSerializer()
    after = ComparedPeriodSerializer()
    halved = serializers.BooleanField(help_text="There was too little before the period, so its halves are compared.")
    figures = ComparedFigureSerializer(many=True, source="key")
    activities = ComparedFigureSerializer(many=True)
    contexts = ComparedFigureSerializer(many=True)
    repetitions = ComparedFigureSerializer(many=True)
