"""The flags that each kind of input has no use for. None is passed over in silence."""

from streamhoi.sources.base.origin import Origin

#: Without these the events would be other than was asked for, so they are refused.
COLUMNS = ("time", "symbol", "context")
_OF_ROWS = ("key", "value", "where", "split", "text", "also_context", "carry")
ROWS = (*_OF_ROWS, "time_format", "timezone")
TRIGGERS = ("change", "threshold")
#: These only say how a file is written, and may be meant for another input.
LINES = ("delimiter", "encoding")
DIALECT = (*LINES, "sheet", "decimal", "date_order", "repeated_hour")


def refuse_flags(origin: Origin, kind: str, *names: str) -> None:
    """Stop if one of these flags was given for this `kind` of input."""
    for flag in _given(origin, names):
        raise origin.error(f"{flag} does not apply to {kind}. Leave it out.")


def note_unused(origin: Origin, kind: str, *names: str) -> None:
    """Say that those of these flags that were given have no effect on this `kind` of input."""
    origin.assume(*(f"{flag} has no effect on {kind}" for flag in _given(origin, names)))


def _given(origin: Origin, names: tuple[str, ...]) -> list[str]:
    reading, dialect = origin.reading, origin.reading.dialect
    values = {name: getattr(dialect if name in DIALECT else reading, name) for name in names}
    given = (name.replace("_", "-") for name in names if values[name] not in (None, (), []))
    return ["--above or --below" if name == "threshold" else f"--{name}" for name in given]
