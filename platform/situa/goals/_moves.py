from collections.abc import Iterator, Mapping


def moved_from(pk: int, follows: Mapping[int, int | None]) -> Iterator[int]:
    """A prescription, and then each that it was moved from. `follows` has all of its patient's."""
    own: int | None = pk
    while own:
        yield own
        own = follows[own]
