"""Records that are fetched a page at a time, as objects or as a table."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Any, Generic, TypeVar, get_args, get_origin

from pydantic import BaseModel

if TYPE_CHECKING:
    import pandas

_Record = TypeVar("_Record", bound=BaseModel)
# For a field that is always there, and for one that may be None. A count that was not measured must not become 0.
_DTYPES: dict[object, tuple[str, str]] = {
    bool: ("bool", "boolean"),
    int: ("int64", "Int64"),
    float: ("float64", "float64"),
    str: ("string", "string"),
    datetime: ("datetime64[us, UTC]", "datetime64[us, UTC]"),
    date: ("datetime64[s]", "datetime64[s]"),
}
_OF_SOCKETS_ONLY = ("type", "repeat", "moved_to")


class Listing(Generic[_Record]):
    """Nothing is fetched until it is read, and each reading asks the server afresh."""

    def __init__(self, kind: type[_Record], fetch: Callable[[], Iterable[dict[str, Any]]]) -> None:
        self._kind, self._fetch = kind, fetch

    def __iter__(self) -> Iterator[_Record]:
        return map(self._kind.model_validate, self._fetch())

    def __repr__(self) -> str:
        return f"<Listing of {self._kind.__name__}: loop over it, or call .dataframe()>"

    def dataframe(self) -> "pandas.DataFrame":
        """A row for each record and a column for each field, of the same types however many rows there are."""
        try:
            import pandas
        except ImportError:
            raise ImportError('A DataFrame needs pandas. Install it with: pip install "situa[pandas]"') from None
        fields = {name: own for name, own in self._kind.model_fields.items() if name not in _OF_SOCKETS_ONLY}
        columns: dict[str, list[Any]] = {name: [] for name in fields}
        for row in map(BaseModel.model_dump, self):
            for name, column in columns.items():
                column.append(row[name])
        return pandas.DataFrame(
            {name: pandas.Series(columns.pop(name), dtype=_dtype(own.annotation)) for name, own in fields.items()}
        )


def _dtype(annotation: object) -> str:
    kinds = get_args(annotation) if get_origin(annotation) is UnionType else (annotation,)
    return _DTYPES.get(kinds[0], ("object", "object"))[NoneType in kinds]
