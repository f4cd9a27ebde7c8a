"""Errors for the UI to translate, and the isolation of one device's errors from the others."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

_LOGGER = logging.getLogger(__name__)
_failing: set[tuple[str, str]] = set()


class InputError(Exception):
    """The error for something unusable that a user entered, asked for or connected."""

    def __init__(self, key: str, **placeholders: object) -> None:
        self.key = key
        self.placeholders = {name: str(value) for name, value in placeholders.items()}
        super().__init__(key, self.placeholders)


def as_text(value: object) -> str:
    """Return a user's text so that a Markdown page shows it, and makes no link or image of it."""
    return re.sub(r"([\\`*\[\]<>])", r"\\\1", " ".join(str(value).split()))


@contextmanager
def isolated(task: str, owner: str) -> Iterator[None]:
    """Log an exception and go on. It is logged once, until the task has succeeded again."""
    try:
        yield
    except Exception:  # One device must not stop the others, whatever is wrong with it.
        if (task, owner) not in _failing:
            _LOGGER.exception("Could not %s %s", task, owner)
        _failing.add((task, owner))
    else:
        _failing.discard((task, owner))
