"""The results CSV."""

from functools import lru_cache

from situa_classifiers import Result

HEADER = (
    "start,end,context,activity,confidence,sensors,runner_up,steps,cadence_spm,enmo_mg,falls,context_confidence,votes,"
    "repetitions,tempo_per_min,likeness\n"
)
# The explanation keeps the column that it was released in.
EXPLAINED_HEADER = HEADER.replace(",votes,", ",votes,explanation,")
_FORMULA_STARTS = ("=", "+", "-", "@")


def result_line(result: Result, explanation: str | None = None) -> str:
    events = result.events
    votes = ";".join([f"{vote.member}={vote.context} {vote.share:.2f}" for vote in result.votes])
    return (
        f"{_seconds(result.start)},{_seconds(result.end)},{_text(result.context)},{_text(result.activity)},"
        f"{result.confidence:.3f},{_text(';'.join(result.sensors))},{_text(result.runner_up)},"
        f"{'' if events.steps is None else events.steps},{'' if events.cadence_spm is None else events.cadence_spm},"
        f"{'' if events.enmo_mg is None else events.enmo_mg},{';'.join(map(_seconds, events.falls))},"
        f"{result.context_confidence:.3f},{_text(votes)}"
        f"{'' if explanation is None else ',' + _text(explanation)},{_counted(result)}\n"
    )


def _counted(result: Result) -> str:
    if result.repetitions is None:
        return ",,"
    return ",".join(
        "" if own is None else str(own) for own in (result.repetitions, result.tempo_per_min, result.likeness)
    )


@lru_cache(maxsize=1024)
def _text(text: str | None) -> str:
    """One cell, which a spreadsheet will not run. Names hold no line ends."""
    text = f"'{text}" if text and text.startswith(_FORMULA_STARTS) else text or ""
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text


def _seconds(value: float | None) -> str:
    return "" if value is None else f"{value:.6f}".rstrip("0").removesuffix(".")
