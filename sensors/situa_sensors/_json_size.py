"""Measures JSON before it is read: `[],` is 3 bytes of text and 64 of memory."""

from situa_sensors._errors import InputError

# A list or an object takes several times the memory of a number.
_VALUES_PER_LIST = 4


def refuse_crowded(text: str | bytes, most_values: int, name: str) -> None:
    """Commas and brackets inside a string count too, which errs on the safe side."""
    if len(text) * _VALUES_PER_LIST <= most_values:
        return
    if isinstance(text, str):
        values, lists = text.count(","), text.count("[") + text.count("{")
    else:
        values, lists = text.count(b","), text.count(b"[") + text.count(b"{")
    if values >= most_values or lists > most_values // _VALUES_PER_LIST:
        raise InputError(
            f"{name}: holds more than the limit of {most_values:,} values, "
            f"or {most_values // _VALUES_PER_LIST:,} lists and objects. Make it smaller."
        )
