"""The table of homes, and each home's files."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.table import header, row

from .home import Home
from .picture import draw
from .simulation import Result

SUFFIXES = (".json", ".csv", ".png")
_COLUMNS: dict[str, tuple[Callable[[Result], float | None], str]] = {
    "Bill alone": (lambda x: x.figures.own, "z.2f"),
    "Saved": (lambda x: x.figures.saved, "z.2f"),
    "Share": (lambda x: x.figures.share, "z.0%"),
    "Reported": (lambda x: x.figures.reported, "z.2f"),
    "Peak alone": (lambda x: x.figures.own_peak, ".1f"),
    "Peak": (lambda x: x.figures.peak, ".1f"),
    "Load factor alone": (lambda x: x.figures.own_load_factor, ".2f"),
    "Load factor": (lambda x: x.figures.load_factor, ".2f"),
    "Commands": (lambda x: max(x.figures.commands_a_day, x.figures.charger_commands_a_day), ".0f"),
    "Seconds": (lambda x: x.seconds, ".0f"),
}


def file_stems(names: Iterable[str]) -> dict[str, str]:
    """Return for each name a plain file name of its own, even where case does not count."""
    stems: dict[str, str] = {}
    for name in names:
        plain = stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:50] or "home"
        number = 1
        while stem.casefold() in map(str.casefold, stems.values()):
            stem = f"{plain}-{(number := number + 1)}"
        stems[name] = stem
    return stems


def save(home: Home, result: Result, stem: Path) -> None:
    """Write a home's figures, its minutes and its picture."""
    calendar, trace = home.calendar, result.trace
    facts = {
        "name": home.name,
        "description": home.description,
        "start": calendar.start.isoformat(),
        "warm_up_days": calendar.warm_up_days,
        "days": calendar.days,
        "has": home.nameplates(),
        **asdict(result.figures),
        "comfort_failures": result.figures.comfort_failures(),
        "logged": [asdict(x) for x in result.logged],
        "seconds": result.seconds,
        "cpu_seconds": result.cpu_seconds,
    }
    stem.with_suffix(".json").write_text(json.dumps(facts, indent=2) + "\n")
    numbers = ",".join(["%g"] * len(trace))
    with stem.with_suffix(".csv").open("w") as file:
        file.write(f"start,{','.join(trace)}\n")
        for minute, values in enumerate((np.array([*trace.values()]).T.round(4) + 0.0).tolist()):
            start = calendar.local(minute).isoformat(timespec="minutes")
            file.write(f"{start},{numbers % tuple(values)}\n")
    draw(home, trace, stem.with_suffix(".png"))


def _as_text(text: str) -> str:
    return re.sub(r"[\\|<>`*_\[\]&~$]", r"\\\g<0>", text)


def print_table(homes: Sequence[Home], results: Mapping[str, Result]) -> None:
    """Print a row for each home, and the median and range of those that have a result."""
    header("Simulated homes", "Home", *_COLUMNS, "Failures")
    for home in homes:
        name = _as_text(home.name + f" ({home.description})" * bool(home.description))
        if (result := results.get(home.name)) is None:
            row(name, *[None] * len(_COLUMNS), "did not finish")
            continue
        cells = (None if (x := of(result)) is None else f"{x:{to}}" for of, to in _COLUMNS.values())
        errors = ["errors logged"] * any(x.is_error for x in result.logged)
        row(name, *cells, ", ".join(result.figures.comfort_failures() + errors))
    if len(results) > 1:
        columns = [
            ([x for result in results.values() if (x := of(result)) is not None], to)
            for of, to in _COLUMNS.values()
        ]
        row("**Median**", *(f"{median(x):{to}}" if x else None for x, to in columns), None)
        ranges = (f"{min(x):{to}} to {max(x):{to}}" if x else None for x, to in columns)
        row("**Range**", *ranges, None)
