"""A draft's content: a scenario laid out as the editor shows it, which need not be valid yet.

Whatever an expert names is in a list, never a key: JavaScript would reorder a context called `101`.
"""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, JsonValue

from situa_classifiers import Scenario
from situa_classifiers._document import Document
from situa_classifiers._scenario import MAX_ACTIVITIES, MAX_CONTEXTS
from situa_classifiers._settings import TEMPLATES, ActivitySettings, Coordinate
from situa_classifiers.context._members import DEFAULT_MEMBERS

# Roomier than a scenario's limits, so that a name that is too long is kept, and marked.
_Words = Annotated[str, Field(max_length=4000), AfterValidator(lambda text: text.replace("\0", ""))]
_Names = Annotated[list[_Words], Field(max_length=2 * MAX_ACTIVITIES)]
_DRAWN = {"structure", "links", "positions"}


class Node(Document):
    name: _Words  # `activity`, or a feature such as `waist.tilt_y`
    x: Coordinate | None = None  # None: not placed yet
    y: Coordinate | None = None


class Drawing(Document):
    nodes: Annotated[list[Node], Field(max_length=3001)] = []
    links: Annotated[list[tuple[_Words, _Words]], Field(max_length=3000)] = []  # (from, to)

    @classmethod
    def of(cls, settings: ActivitySettings) -> Self:
        places = ((name, *settings.positions.get(name, (None, None))) for name in settings.parents)
        return cls(nodes=[Node(name=name, x=x, y=y) for name, x, y in places], links=list(settings.links))

    def settings(self) -> dict[str, Any]:
        positions = {node.name: (node.x, node.y) for node in self.nodes if node.x is not None and node.y is not None}
        return {"structure": "drawn", "links": self.links, "positions": positions}


class Column(Document):
    """An activity."""

    name: _Words
    instruction: _Words = ""


class Row(Document):
    """A context."""

    name: _Words
    purpose: _Words = ""
    activities: _Names = []
    prior: Annotated[list[tuple[_Words, float]], Field(max_length=MAX_ACTIVITIES)] = []
    pinned: _Names = []
    network: Drawing | None = None  # None: Situa learns one
    model: dict[str, JsonValue] | None = None  # the rest of the context's own `model`

    def fields(self) -> dict[str, Any]:
        """As a scenario has them."""
        model = self.model
        if self.network:  # the drawing takes the place of another classifier or choice of features
            kept = {key: own for key, own in (model or {}).items() if key not in ("classifier", "features")}
            model = kept | self.network.settings()
        prior = {name: weight for name, weight in self.prior if name in self.activities}
        return self.model_dump(include={"purpose", "activities", "pinned"}) | {"prior": prior, "model": model}


class Sheet(Document):
    name: _Words = ""
    purpose: _Words = ""
    sensors: _Names = []
    committee: _Names = list(DEFAULT_MEMBERS)
    activities: Annotated[list[Column], Field(max_length=2 * MAX_ACTIVITIES)] = []
    contexts: Annotated[list[Row], Field(max_length=2 * MAX_CONTEXTS)] = []
    settings: dict[str, JsonValue] = {}  # the scenario's other fields, where they are not the defaults

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        rows = []
        for name, own in scenario.contexts.items():
            drawn = own.model if own.model and own.model.structure == "drawn" else None
            model = own.model and own.model.model_dump(
                mode="json", exclude_defaults=True, exclude=_DRAWN if drawn else None
            )
            rows.append(
                Row(
                    **own.model_dump(mode="json", include={"purpose", "activities", "pinned"}),
                    name=name,
                    prior=list(own.prior.items()),
                    network=Drawing.of(drawn) if drawn else None,
                    model=(model or None) if drawn else model,
                )
            )
        apart = {*cls.model_fields, "instructions"}
        return cls(
            **scenario.model_dump(mode="json", include={"name", "purpose", "sensors", "committee"}),
            activities=[
                Column(name=own, instruction=scenario.instructions.get(own, "")) for own in scenario.activities
            ],
            contexts=rows,
            settings=scenario.model_dump(mode="json", exclude_defaults=True, exclude=apart),
        )

    @property
    def counting(self) -> list[str]:
        """The contexts in which repetitions are counted."""
        shared = self.settings.get("model")
        models = {row.name: shared if row.model is None else row.model for row in self.contexts if not row.network}
        return [name for name, own in models.items() if isinstance(own, dict) and own.get("classifier") == TEMPLATES]

    def fields(self) -> dict[str, Any]:
        """As a scenario has them, unchecked. An activity that is in no context is left out."""
        used = {name for row in self.contexts for name in row.activities}
        return {
            **self.settings,
            **self.model_dump(include={"name", "purpose", "sensors", "committee"}),
            "contexts": {row.name: row.fields() for row in self.contexts},
            "instructions": {
                own.name: own.instruction for own in self.activities if own.instruction.strip() and own.name in used
            },
        }
