"""Generate the integration's translations from the sources in this folder.

`en.json` has every key. In place of a text or a whole block it may hold a reference, written as in
Home Assistant core: `[%key:config::step::user::title%]`. Another language leaves those keys out,
and gets its own text from where they point. It may also give such a key a text of its own.
"""

import argparse
import json
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

SOURCES = Path(__file__).parent
GENERATED = SOURCES.parent / "custom_components/plateau/translations"
ENGLISH = "en.json"
_REFERENCE = re.compile(r"\[%key:([^%\s]+)%\]")

type Key = tuple[str, ...]
# Each text, or the key that it refers to.
type Entries = dict[Key, str | Key]


class SourceError(Exception):
    """A mistake in a source file."""


def generate(sources: Path) -> dict[str, str]:
    """Return the content of each generated file, by its name."""
    english: Entries = {}
    files = {}
    for name in [ENGLISH, *sorted(x.name for x in sources.glob("*.json") if x.name != ENGLISH)]:
        try:
            own = _read(sources / name)
            if name == ENGLISH:
                own = english = dict(_expand(own, (), ()))
            _check_keys(own, english)
            entries = english | own
            texts = {key: _follow(entries, key) for key in english}
        except SourceError as error:
            raise SourceError(f"{name}: {error}") from None
        files[name] = json.dumps(_nest(texts), indent=2, ensure_ascii=False) + "\n"
    return files


def _read(path: Path) -> Entries:
    try:
        content = json.loads(path.read_bytes(), object_pairs_hook=_without_duplicates)
    except (OSError, ValueError) as error:
        raise SourceError(f"cannot be read: {error}") from None
    if not isinstance(content, dict):
        raise SourceError("must hold a JSON object")
    return dict(_flatten(content, ()))


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if twice := [name for name, count in Counter(name for name, _ in pairs).items() if count > 1]:
        raise SourceError(f"the key {twice[0]} stands twice in one block")
    return dict(pairs)


def _flatten(block: dict[str, Any], parent: Key) -> Iterator[tuple[Key, str | Key]]:
    for name, value in block.items():
        key = (*parent, name)
        if isinstance(value, dict):
            yield from _flatten(value, key)
        elif not isinstance(value, str) or not value:
            raise SourceError(f"{_show(key)} must be a text or a block, not {json.dumps(value)}")
        elif reference := _REFERENCE.fullmatch(value):
            yield key, tuple(reference[1].split("::"))
        elif "[%" in value:
            raise SourceError(f"{_show(key)}: a reference must be the whole text, as [%key:a::b%]")
        else:
            yield key, value


def _expand(entries: Entries, block: Key, via: tuple[Key, ...]) -> Iterator[tuple[Key, str | Key]]:
    """Yield what is under a key. A reference to a block becomes one for each of its texts."""
    for key, value in entries.items():
        if key[: len(block)] != block:
            continue
        if isinstance(value, str):
            yield key, value
            continue
        if key in via:
            raise _circular((*via[via.index(key) :], key))
        if not (targets := [x for x, _ in _expand(entries, value, (*via, key))]):
            raise _unknown(key, value)
        yield from ((key + target[len(value) :], target) for target in targets)


def _check_keys(own: Entries, english: Entries) -> None:
    extra = [key for key in own if key not in english]
    missing = [key for key, value in english.items() if isinstance(value, str) and key not in own]
    faults = [f"{_show(key)} is not a text of {ENGLISH}" for key in extra]
    faults += [f"{_show(key)} is missing" for key in missing]
    if faults:
        raise SourceError("\n  ".join(faults))


def _follow(entries: Entries, key: Key) -> str:
    via = [key]
    while not isinstance(value := entries[via[-1]], str):
        if value not in entries:
            raise _unknown(via[-1], value)
        if value in via:
            raise _circular((*via[via.index(value) :], value))
        via.append(value)
    return value


def _nest(texts: dict[Key, str]) -> dict[str, Any]:
    root: dict[str, Any] = {}
    for (*parents, name), text in texts.items():
        block = root
        for parent in parents:
            block = block.setdefault(parent, {})
        block[name] = text
    return root


def _show(key: Key) -> str:
    return "::".join(key)


def _unknown(key: Key, target: Key) -> SourceError:
    return SourceError(f"{_show(key)} refers to {_show(target)}, which is not written there")


def _circular(keys: tuple[Key, ...]) -> SourceError:
    return SourceError(f"circular reference: {' -> '.join(map(_show, keys))}")


def outdated(files: dict[str, str], folder: Path) -> list[str]:
    """Return the names of the files in a folder that differ, are missing, or have no source."""
    found = {path.name: path.read_text("utf-8", "replace") for path in folder.glob("*.json")}
    return sorted(name for name in {*files, *found} if files.get(name) != found.get(name))


def main(
    arguments: list[str] | None = None, sources: Path = SOURCES, folder: Path = GENERATED
) -> None:
    """Write the files that are out of date, or only name them."""
    parser = argparse.ArgumentParser("scripts/translations", description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; fail if out of date")
    check = parser.parse_args(arguments).check
    try:
        files = generate(sources)
    except SourceError as error:
        sys.exit(f"{sources.name}/{error}")
    names = outdated(files, folder)
    if orphans := [name for name in names if name not in files]:
        sys.exit(f"{folder / orphans[0]} has no source. Move it to {sources.name}/, or delete it.")
    if check and names:
        sys.exit(f"Out of date: {', '.join(names)}. Run scripts/translations.")
    for name in names:
        (folder / name).write_text(files[name], "utf-8", newline="\n")
        print(f"Wrote {folder / name}")


if __name__ == "__main__":
    main()
