"""Records in a schema registry's frame, or in Avro, turned into the plain JSON that is read.

A frame is a zero byte and the schema's id in four more. A header may name the schema instead.
"""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeAlias
from uuid import UUID

from streamhoi.core.base.errors import InputError
from streamhoi.kafka.reading.records import Read, RecordReader, bad_record
from streamhoi.kafka.reading.registry import NotYetError, Registry, SchemaError
from streamhoi.kafka.wire.batches import Fetched

_ToJson: TypeAlias = Callable[[bytes], bytes]

_FRAME = 5
_HEADER, _HEADER_MARK, _HEADER_SIZE = "__value_schema_id", 1, 17


class _ForeignError(Exception):
    """A record is in a format that is not read. The message is the cause."""


class Envelopes:
    """Opens records by the schemas of `registry`, or by the one in the file `avro_schema`."""

    def __init__(self, registry: Registry | None, avro_schema: str | Path | None) -> None:
        if registry and avro_schema:
            raise InputError("Give --schema-registry or --avro-schema, and not both.")
        self._registry = registry
        self._avro = _read_schema(Path(avro_schema)) if avro_schema else None
        #: Where the Avro of a file's schema may begin, the likelier first.
        self._starts = [_FRAME, 0]
        self._openers: dict[tuple[str, str | None], _ToJson] = {}
        #: How many records could not be opened, and why the last could not.
        self.foreign = (0, "")
        #: Whether records have had to wait for the registry in this turn.
        self.deferred = False

    def begin_turn(self) -> None:
        """Allow the registry some more time."""
        self.deferred = False
        if self._registry:
            self._registry.begin_turn()

    def read(self, records: Sequence[Fetched], reader: RecordReader) -> tuple[Read, int]:
        """What `reader` finds in the opened records, and how many of them it was given.

        The rest have to wait for the registry. A bad one is given as it came.
        """
        framed = any(record.value and not record.value[0] for record in records)
        if not (framed or self._avro or self._registry):
            return reader.read(records), len(records)
        opened, causes = [], {}
        for record in records:
            try:
                opened.append(record._replace(value=record.value and self._open(record)))
            except _ForeignError as error:
                causes[record.offset] = str(error)
            except NotYetError:
                self.deferred = True
                break
        count = len(opened) + len(causes)
        if causes:
            self.foreign = (self.foreign[0] + len(causes), causes[max(causes)])
        events, offsets, bad = reader.read(opened)
        causes |= {each.place["offset"]: each.cause for each in bad}
        bad = [bad_record(each, causes[each.offset]) for each in records if each.offset in causes]
        return (events, offsets, bad), count

    def _open(self, record: Fetched) -> bytes:
        value = record.value or b""
        framed = len(value) > _FRAME and not value[0]
        if self._avro:
            return self._by_the_file(self._avro, value, framed)
        if not self._registry:
            return _as_json(value[_FRAME:]) if framed else value
        named = dict(record.headers).get(_HEADER) or b""
        if len(named) == _HEADER_SIZE and named[0] == _HEADER_MARK:
            return self._opener(self._registry, f"schemas/guids/{UUID(bytes=named[1:])}")(value)
        if framed:
            path = f"schemas/ids/{int.from_bytes(value[1:_FRAME])}"
            return self._opener(self._registry, path, f"{record.topic}-value")(value[_FRAME:])
        return value

    def _by_the_file(self, to_json: _ToJson, value: bytes, framed: bool) -> bytes:
        """Avro with no frame can begin with a zero too, so the way that last worked goes first."""
        if not framed:
            self._starts.sort()
            return to_json(value)
        try:
            return to_json(value[self._starts[0] :])
        except _ForeignError:
            opened = to_json(value[self._starts[1] :])
            self._starts.reverse()
            return opened

    def _opener(self, registry: Registry, path: str, subject: str | None = None) -> _ToJson:
        if (path, subject) not in self._openers:
            try:
                kind, texts = registry.schema(path, subject)
            except SchemaError as error:
                raise _ForeignError(f"its schema cannot be had: {error}") from None
            self._openers[path, subject] = _opener_of(kind, texts)
        return self._openers[path, subject]


def _as_json(payload: bytes) -> bytes:
    text = payload.strip()
    if text[:1] + text[-1:] not in (b"{}", b"[]"):
        raise _ForeignError(
            "it has a schema registry's frame, and is not JSON. For Avro, give --schema-registry "
            "URL or --avro-schema FILE. Protobuf is not read"
        )
    return payload


def _opener_of(kind: str, texts: Sequence[str]) -> _ToJson:
    if kind == "JSON":
        return bytes
    if kind != "AVRO":
        return partial(_refuse, f"it is {kind.title():.40}, which is not read. Write JSON or Avro")
    try:
        return _avro(texts)
    except SchemaError as error:
        return partial(_refuse, f"its schema cannot be had: {error}")


def _refuse(cause: str, _: bytes) -> bytes:
    raise _ForeignError(cause)


def _read_schema(path: Path) -> _ToJson:
    try:
        return _avro([path.read_text(encoding="utf-8")])
    except (OSError, UnicodeDecodeError, SchemaError) as error:
        cause = getattr(error, "strerror", error)
        protobuf = " Protobuf is not read." if path.suffix == ".proto" else ""
        raise InputError(
            f"--avro-schema {path}: {cause}. Give the .avsc file that the producer uses.{protobuf}"
        ) from None


def _avro(texts: Sequence[str]) -> _ToJson:
    from streamhoi.kafka.reading.avro import avro_reader

    read = avro_reader(texts)

    def to_json(payload: bytes) -> bytes:
        if (text := read(payload)) is None:
            raise _ForeignError("it is not Avro of the schema that was given for it")
        return text

    return to_json
