"""Reads JSON objects, with errors that name the key."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

import numpy as np

from .arrays import Mask, Series

# Beyond this, the solver's tolerances no longer mean anything.
LARGEST = 1e9
_NOTE_KEYS = frozenset({"name", "description", "comment", "note", "$schema"})


class ScenarioError(ValueError):
    """A scenario that cannot be read."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")
        self.key = key
        self.problem = problem


def quoted(value: object) -> str:
    """Return a value as short JSON, safe to print."""
    text = json.dumps(value, default=str, ensure_ascii=False)
    # Half of a surrogate pair is valid JSON, but cannot be encoded again.
    text = text.encode(errors="backslashreplace").decode()
    return text if len(text) <= 50 else f"{text[:47]}..."


def _number(key: str, value: object, least: float, most: float) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
        raise ScenarioError(key, f"must be a number, not {quoted(value)}")
    if value < least:
        raise ScenarioError(key, f"must be at least {least:g}, not {quoted(value)}")
    if value > most:
        raise ScenarioError(key, f"must be at most {most:g}, not {quoted(value)}")
    return float(value)


def _whole(key: str, value: object, least: float, most: float) -> int:
    number = _number(key, value, least, most)
    if not number.is_integer():
        raise ScenarioError(key, f"must be a whole number, not {quoted(value)}")
    return int(number)


class Fields:
    """One JSON object. A key without a default is required; null counts as absent."""

    def __init__(self, data: object, path: str = "", slots: int = 0) -> None:
        if not isinstance(data, Mapping):
            raise ScenarioError(path or "scenario", f"must be an object, not {quoted(data)}")
        self._data = data
        self._path = path
        self._asked: set[str] = set()
        self.slots = slots

    def path(self, key: str) -> str:
        return f"{self._path}.{key}" if self._path else key

    def error(self, key: str, problem: str) -> ScenarioError:
        return ScenarioError(self.path(key), problem)

    def has(self, key: str) -> bool:
        self._asked.add(key)
        return self._data.get(key) is not None

    def _value(self, key: str, default: object = None) -> Any:
        if self.has(key):
            return self._data[key]
        if default is not None:
            return default
        unread = [str(other) for other in self._data if other not in self._asked]
        close = get_close_matches(key, unread, 1, 0.8)
        raise self.error(key, "is missing" + (f" (there is {quoted(close[0])})" if close else ""))

    def _list(self, key: str, most: int) -> list[Any]:
        value = self._value(key)
        if not isinstance(value, list | tuple):
            raise self.error(key, f"must be a list, not {quoted(value)}")
        if len(value) > most:
            raise self.error(key, f"has {len(value)} entries; the limit is {most}")
        return list(value)

    def number(
        self, key: str, default: float | None = None, *, least: float = 0, most: float = LARGEST
    ) -> float:
        return _number(self.path(key), self._value(key, default), least, most)

    def positive(self, key: str, default: float | None = None, *, most: float = LARGEST) -> float:
        if (value := self.number(key, default, most=most)) == 0:
            raise self.error(key, "must be above 0")
        return value

    def whole(
        self, key: str, default: int | None = None, *, least: float = 0, most: float = LARGEST
    ) -> int:
        return _whole(self.path(key), self._value(key, default), least, most)

    def flag(self, key: str, default: bool) -> bool:
        if not isinstance(value := self._value(key, default), bool):
            raise self.error(key, f"must be true or false, not {quoted(value)}")
        return value

    def text(self, key: str) -> str:
        if not isinstance(value := self._value(key), str) or not value:
            raise self.error(key, f"must be text, not {quoted(value)}")
        return value

    def texts(self, key: str) -> tuple[str, ...]:
        values = self._list(key, 1000) if self.has(key) else []
        if not all(isinstance(value, str) for value in values):
            raise self.error(key, f"must be a list of names, not {quoted(values)}")
        return tuple(values)

    def choice(self, key: str, choices: Collection[str], default: str | None = None) -> str:
        value = self._value(key, default)
        if not isinstance(value, str) or value not in choices:
            raise self.error(key, f"must be one of {', '.join(choices)}, not {quoted(value)}")
        return value

    def numbers(self, key: str, longest: int, *, least: float = 0) -> Series:
        path, values = self.path(key), self._list(key, longest)
        if set(map(type, values)) == {float}:
            numbers = np.array(values)
            if least <= numbers.min() and numbers.max() <= LARGEST:
                return numbers
        return np.array([_number(f"{path}[{i}]", v, least, LARGEST) for i, v in enumerate(values)])

    def series(self, key: str, default: float | None = None, *, least: float = 0) -> Series:
        """Read a number, or a list with one number for each slot."""
        if not isinstance(value := self._value(key, default), list | tuple):
            return np.full(self.slots, self.number(key, default, least=least))
        if len(value) != self.slots:
            raise self.error(key, f"has {len(value)} entries, but there are {self.slots} slots")
        return self.numbers(key, self.slots, least=least)

    def slot_set(self, key: str) -> Mask:
        """Read a list of slot numbers."""
        mask = np.zeros(self.slots, bool)
        for i, slot in enumerate(self._list(key, self.slots)):
            mask[_whole(f"{self.path(key)}[{i}]", slot, 0, self.slots - 1)] = True
        return mask

    def windows(self, key: str) -> Mask:
        """Read a list of [first, end) slot ranges; by default, the whole horizon."""
        if not self.has(key):
            return np.ones(self.slots, bool)
        mask = np.zeros(self.slots, bool)
        for i, window in enumerate(self._list(key, 10 * self.slots)):
            path = f"{self.path(key)}[{i}]"
            if not isinstance(window, list | tuple) or len(window) != 2:
                raise ScenarioError(path, f"must be a pair [first, end], not {quoted(window)}")
            first, end = (_whole(path, edge, 0, self.slots) for edge in window)
            if end < first:
                raise ScenarioError(path, f"ends at {end}, before it begins at {first}")
            mask[first:end] = True
        return mask

    @contextmanager
    def child(self, key: str) -> Iterator[Fields]:
        """Read a nested object, then refuse the keys that nothing asked for."""
        child = Fields(self._value(key), self.path(key), self.slots)
        yield child
        child.refuse_unknown()

    def children(self, key: str, most: int) -> Iterator[Fields]:
        """Read a list of objects, as `child` does."""
        for i, data in enumerate(self._list(key, most)):
            child = Fields(data, f"{self.path(key)}[{i}]", self.slots)
            yield child
            child.refuse_unknown()

    def one_or_more(self, key: str, most: int) -> Iterator[Fields]:
        """Read an optional object, or a list of them."""
        if isinstance(self._data.get(key), list):
            yield from self.children(key, most)
        elif self.has(key):
            with self.child(key) as child:
                yield child

    def refuse_unknown(self) -> None:
        """Refuse unread keys, since a misspelt rule would otherwise be dropped silently."""
        for key in map(str, self._data):
            if key not in self._asked and key not in _NOTE_KEYS and not key.startswith("_"):
                close = get_close_matches(key, sorted(self._asked), 1)
                hint = f"; did you mean {close[0]}?" if close else ""
                raise self.error(quoted(key).strip('"'), f"is not a known key here{hint}")
