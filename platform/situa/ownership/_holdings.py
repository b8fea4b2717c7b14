"""Finds what is a patient's by walking foreign keys, so that a new table is not forgotten."""

from functools import cache
from typing import Any

from django.apps import apps
from django.db import models

from situa.accounts.models import User
from situa.scenarios.models import Prescription

Table = type[models.Model]


def keys_of(table: Table) -> list["models.ForeignKey[Any]"]:
    return [own for own in table._meta.concrete_fields if isinstance(own, models.ForeignKey)]


def is_owning(key: "models.ForeignKey[Any]") -> bool:
    """Whether its row is part of what it points to. A prescription is protected from every deletion but an erasure."""
    return key.remote_field.on_delete is models.CASCADE or (key.model, key.name) == (Prescription, "patient")


@cache
def paths_to_patient(table: Table) -> tuple[str, ...]:
    """The lookups that lead from a row to the person whose it is, shortest first."""
    paths = []
    for key in filter(is_owning, keys_of(table)):
        if key.related_model is User:
            paths.append(key.name)
        elif key.related_model is not table:
            paths += [f"{key.name}__{rest}" for rest in paths_to_patient(key.related_model)]
    return tuple(sorted(paths, key=lambda path: path.count("__")))


def held_tables() -> list[Table]:
    """Every table that can hold something of a patient, each before those that it is part of."""
    held = [own for own in apps.get_models(include_auto_created=True) if paths_to_patient(own)]
    return sorted(held, key=lambda own: -paths_to_patient(own)[-1].count("__"))


def rows_of(table: Table, patient_id: int, path: str = "") -> models.QuerySet[Any]:
    """Past every manager's guards: the caller has been through `visible_to`, or runs the server."""
    return models.QuerySet(table).filter(**{path or paths_to_patient(table)[0]: patient_id})


def file_fields(table: Table) -> list[str]:
    return [own.name for own in table._meta.concrete_fields if isinstance(own, models.FileField)]
