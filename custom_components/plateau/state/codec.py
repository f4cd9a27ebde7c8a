"""Dataclasses to JSON and back, by their annotations.

A field with a default may be absent from the JSON, so adding one needs no migration.
"""

from dataclasses import fields, is_dataclass
from datetime import date, datetime
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeAliasType, get_args, get_origin, get_type_hints

_annotations = cache(get_type_hints)
_PLAIN = frozenset({NoneType, bool, int, float, str})


def stored_as(key: str) -> dict[str, str]:
    """Return the metadata of a field whose key in the JSON is not its name."""
    return {"key": key}


@cache
def _names(kind: Any) -> dict[str, str]:
    """Return the names of a dataclass's fields, by their keys."""
    return {field.metadata.get("key", field.name): field.name for field in fields(kind)}


def encode(value: object) -> Any:
    """Return plain JSON values."""
    if type(value) in _PLAIN:
        return value
    if is_dataclass(value):
        kind: Any = type(value)
        return {key: encode(getattr(value, name)) for key, name in _names(kind).items()}
    if isinstance(value, dict):
        return {key: encode(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        is_plain = _PLAIN.issuperset(map(type, value))
        return list(value) if is_plain else [encode(item) for item in value]
    if isinstance(value, date):
        return value.isoformat()
    return value.value if isinstance(value, Enum) else value


def decode[T](kind: type[T], data: object) -> T:
    """Return the dataclass in some JSON. Raise TypeError or ValueError if it is not one."""
    value: T = _decode(kind, data)
    return value


def _decode(kind: Any, data: Any) -> Any:
    # An alias such as `Value` stands for plain JSON.
    if kind is Any or isinstance(kind, TypeAliasType):
        return data
    origin, args = get_origin(kind), get_args(kind)
    if origin is UnionType:
        return None if data is None else _decode(next(a for a in args if a is not NoneType), data)
    if origin is list:
        return [_decode(args[0], item) for item in _checked(list, data)]
    if origin is dict:
        return {key: _decode(args[1], item) for key, item in _checked(dict, data).items()}
    if isinstance(kind, type) and is_dataclass(kind):
        hints, given = _annotations(kind), _checked(dict, data)
        names = _names(kind).items()
        return kind(
            **{name: _decode(hints[name], given[key]) for key, name in names if key in given}
        )
    if issubclass(kind, date):
        return _aware(kind.fromisoformat(data))
    if issubclass(kind, Enum):
        return kind(data)
    return _checked(int | float if kind is float else kind, data)


def _aware(moment: date) -> date:
    if isinstance(moment, datetime) and moment.tzinfo is None:
        raise ValueError(f"{moment} has no time zone")
    return moment


def _checked(kind: Any, data: object) -> Any:
    if not isinstance(data, kind):
        raise TypeError(f"expected {kind}, found {type(data).__name__}")
    return data
