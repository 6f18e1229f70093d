"""Avro turned into JSON. A record is read if its bytes fit its schema, whatever its values mean."""

import io
import json
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import fastavro
import msgspec
from fastavro.read import LOGICAL_READERS

from streamhoi.kafka.reading.registry import SchemaError

_encode = msgspec.json.Encoder(decimal_format="number").encode
#: All of a schema that reading needs. The rest, such as a default, could only get it refused.
_NEEDED = ("type", "name", "namespace", "symbols", "size", "scale", "precision")
_BUILT_IN = {"record", "error", "enum", "array", "map", "fixed"}
_BUILT_IN |= {"null", "boolean", "int", "long", "float", "double", "bytes", "string"}
_LENIENT = "streamhoi-"


def _leniently(convert: Callable[..., Any], value: Any, *schemas: Any) -> Any:
    """A value that its logical type cannot hold is null, unless it is text."""
    try:
        return convert(value, *schemas)
    except (ArithmeticError, ValueError, TypeError, KeyError):
        return value if isinstance(value, str) else None


# Under names of their own, so that other users of fastavro are not affected.
LOGICAL_READERS.update(
    {
        name.replace("-", f"-{_LENIENT}", 1): partial(_leniently, convert)
        for name, convert in LOGICAL_READERS.items()
    }
)


def avro_reader(texts: Sequence[str]) -> Callable[[bytes], bytes | None]:
    """Reads the last of these schemas, which may use the types that the others define.

    It gives None for bytes that do not fit the schema.
    """
    named: dict[str, Any] = {}
    try:
        # Only a record keeps the named types that it uses, and it adds nothing to the bytes.
        *_, schema = (
            fastavro.parse_schema(_in_a_record(_bare(json.loads(text))), named) for text in texts
        )
    except Exception as error:  # fastavro has no one kind of error, here or below.
        raise SchemaError(f"it is not an Avro schema ({error!s:.200})") from None

    def to_json(payload: bytes) -> bytes | None:
        stream = io.BytesIO(payload)
        try:
            record: Any = fastavro.schemaless_reader(stream, schema, None)
            return _encode(record["value"]) if stream.tell() == len(payload) else None
        except Exception:
            return None

    return to_json


def _in_a_record(schema: Any) -> Any:
    return {"type": "record", "name": "_streamhoi", "fields": [{"name": "value", "type": schema}]}


def _bare(schema: Any) -> Any:
    """The schema with only what says how its bytes are laid out, and what they stand for."""
    if not isinstance(schema, dict):
        return list(map(_bare, schema)) if isinstance(schema, list) else schema
    if not (isinstance(schema["type"], str) and schema["type"] in _BUILT_IN):
        return _bare(schema["type"])
    bare = {name: schema[name] for name in _NEEDED if name in schema}
    bare |= {name: _bare(schema[name]) for name in ("items", "values") if name in schema}
    if schema["type"] in ("record", "error"):
        bare["fields"] = [{"name": f["name"], "type": _bare(f["type"])} for f in schema["fields"]]
    if "logicalType" in schema:
        bare["logicalType"] = f"{_LENIENT}{schema['logicalType']}"
    return bare
