"""Reads JSON files as editors save them."""

import json
from pathlib import Path
from typing import Any

from .fields import ScenarioError, quoted

MAX_FILE_MB = 20


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise ScenarioError(quoted(key), "is given twice in one object")
        data[key] = value
    return data


def read_scenario_json(path: Path) -> object:
    """Return the scenario in a file, which may be the diagnostics of a home."""
    data = read_json(path)
    inner = data.get("data", data) if isinstance(data, dict) else None
    return inner["scenario"] if isinstance(inner, dict) and "scenario" in inner else data


def read_json(path: Path) -> object:
    """Return a file's JSON. UTF-8, UTF-16 and byte-order marks are recognised."""
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_MB * 2**20 + 1)
    except OSError as err:
        raise ScenarioError("file", f"cannot be read: {err.strerror}") from err
    if len(content) > MAX_FILE_MB * 2**20:
        raise ScenarioError("file", f"is larger than the limit of {MAX_FILE_MB} MB")
    try:
        return json.loads(content, object_pairs_hook=_without_repeats)
    except ScenarioError:
        raise
    except json.JSONDecodeError as err:
        where = f"line {err.lineno}, column {err.colno}"
        raise ScenarioError(where, f"not valid JSON: {err.msg}") from err
    except UnicodeDecodeError as err:
        where = f"line {content.count(b'\n', 0, err.start) + 1}"
        raise ScenarioError(where, "not valid text; save the file as UTF-8") from err
    except (RecursionError, ValueError) as err:
        raise ScenarioError("file", "is nested too deeply or holds too long a number") from err
