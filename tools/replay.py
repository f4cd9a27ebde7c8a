"""Makes the decisions in a user's diagnostics or debug log again, with today's code."""

import argparse
import json
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import is_dataclass
from datetime import datetime, time, timedelta, tzinfo
from enum import Enum
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints
from zoneinfo import ZoneInfo

from custom_components.plateau.control.trace import as_json
from custom_components.plateau.devices.actuator import Actuator
from custom_components.plateau.devices.appliance.control.state_machine import decide
from custom_components.plateau.devices.appliance.control.watching import watch
from custom_components.plateau.devices.battery.control.command import wanted_command

# A tank's or a zone's decision also depends on its plan and history, so it is only listed.
RULES: dict[str, Callable[..., Any]] = {
    rule.__qualname__: rule
    for rule in (decide, watch, wanted_command, Actuator.observe, Actuator.command)
}
_LARGEST_MB = 200
_LOG_MARK = "Decision: "
_SCALARS: dict[object, Callable[[Any], object]] = {
    datetime: datetime.fromisoformat,
    time: time.fromisoformat,
    timedelta: lambda seconds: timedelta(seconds=seconds),
    tzinfo: ZoneInfo,
    float: float,
}


class FileError(Exception):
    """A file that holds no decisions."""


def rebuild(kind: Any, data: Any) -> Any:
    """Return the value of a type that the trace has written as JSON. Private parts stay text."""
    origin, args = get_origin(kind) or kind, get_args(kind)
    if data is None or data == "**REDACTED**":
        return data
    if origin is UnionType:
        return rebuild(next(x for x in args if x is not NoneType), data)
    if origin in _SCALARS:
        return _SCALARS[origin](data)
    if isinstance(origin, type) and is_dataclass(origin):
        hints = get_type_hints(origin)
        return origin(**{key: rebuild(hints[key], value) for key, value in data.items()})
    if isinstance(origin, type) and issubclass(origin, Enum):
        return origin(data)
    if origin in (dict, Mapping):
        return {key: rebuild(args[1], value) for key, value in data.items()}
    if origin in (list, tuple, frozenset, Sequence):
        items = [rebuild(args[0], item) for item in data]
        return items if origin is Sequence else origin(items)
    return data


def replay(entry: Mapping[str, Any]) -> object:
    """Return what a decision's rule makes of its inputs now, in the form of its `result`."""
    rule = RULES[entry["rule"]]
    kinds = [kind for name, kind in get_type_hints(rule).items() if name != "return"]
    kinds = [Actuator, *kinds] if entry["rule"].startswith("Actuator.") else kinds
    result = rule(*map(rebuild, kinds, entry["inputs"], strict=True))
    return as_json(getattr(result, "summary", result))


def read_decisions(path: Path) -> list[dict[str, Any]]:
    """Return the decisions in a diagnostics file, or else in a log."""
    if path.stat().st_size > _LARGEST_MB * 1e6:
        raise FileError(f"it is larger than {_LARGEST_MB} MB")
    raw = path.read_bytes()
    is_utf_16 = raw.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = raw.decode("utf-16" if is_utf_16 else "utf-8-sig", errors="replace")
    if text.lstrip().startswith("{"):
        data = json.loads(text)
        found = data.get("data", data).get("decisions")
    else:
        # Home Assistant's logs end their lines with a colour code.
        lines = (x.partition(_LOG_MARK)[2] for x in text.splitlines() if f"{_LOG_MARK}{{" in x)
        found = [json.JSONDecoder().raw_decode(line)[0] for line in lines]
    if not found:
        raise FileError("it holds no decisions. It has to be Plateau's diagnostics or debug log")
    return list(found)


def _report(entry: Mapping[str, Any], *, with_inputs: bool) -> bool:
    """Print one decision, and return whether it still comes out the same."""
    print(entry["at"][:19], entry["device"], entry["rule"], json.dumps(entry["result"]))
    if with_inputs:
        print("   ", json.dumps(entry["inputs"]))
    if entry["rule"] not in RULES:
        return True
    try:
        now = replay(entry)
    except Exception as error:  # The file may be of another release, or show the very fault.
        now = f"raised {error!r}"
    if now != entry["result"]:
        print("    NOW:", json.dumps(now))
    return bool(now == entry["result"])


def main(arguments: Sequence[str] | None = None) -> int:
    """List the decisions. Exit with 1 if any comes out differently, and with 2 for a bad file."""
    parser = argparse.ArgumentParser(prog="scripts/replay", description=__doc__)
    parser.add_argument("file", type=Path, help="the diagnostics, or a debug log")
    parser.add_argument("--device", default="", help="only those whose device id contains this")
    parser.add_argument("--inputs", action="store_true", help="also print each decision's inputs")
    options = parser.parse_args(arguments)
    try:
        entries = [x for x in read_decisions(options.file) if options.device in x["device"]]
        same = [_report(x, with_inputs=options.inputs) for x in entries]
    except (OSError, FileError) as error:
        print(f"Cannot replay {options.file}: {error}", file=sys.stderr)
        return 2
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        print(f"Cannot replay {options.file}: it is cut off or damaged ({error})", file=sys.stderr)
        return 2
    replayed = sum(x["rule"] in RULES for x in entries)
    print(f"{len(entries)} decisions, {replayed} replayed, {same.count(False)} differ")
    return 0 if all(same) else 1


if __name__ == "__main__":
    sys.exit(main())
