"""The invitation and the two messages of the exchange. Neither side trusts the other's."""

import hashlib
import json
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
from yarl import URL

from ..exceptions import InputError
from ..planner.arrays import Series
from ..planner.fields import Fields, ScenarioError
from ..timeline import DAY, MINUTE, STEP, TimeGrid, floor_time

VERSION = 1
PATH = "/api/plateau/neighbourhood"
MAX_BYTES = 32_768
MAX_SLOTS = 600
MAX_HOME_KW = 1000
MAX_MEMBERS = 1000
SLOT_MINUTES = (5, 15, 30, 60)
# A host asks to be polled again within this range.
LEAST_WAIT_SECONDS, MOST_WAIT_SECONDS = 2, 120
_FURTHEST_START = 3 * DAY
_TOKEN_BYTES = 24
_LONGEST_TEXT = 2000
# The token is a fragment, which neither a browser nor a link preview sends anywhere.
_LINK = re.compile(rf"(https?://[^#]+?){PATH}#([0-9a-f]{{{2 * _TOKEN_BYTES}}})", re.IGNORECASE)


class ProtocolError(Exception):
    """A message that cannot be used. `code` goes on the wire."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code


@dataclass(frozen=True, eq=False)
class Totals:
    """A net draw for each slot: as planned, and as it would be planned alone."""

    grid: TimeGrid
    kw: Series
    alone_kw: Series

    @classmethod
    def rounded(cls, grid: TimeGrid, kw: Series, alone_kw: Series) -> Totals:
        """Return a home's totals as they are sent."""
        return cls(grid, *np.round([kw, alone_kw], 2).clip(-MAX_HOME_KW, MAX_HOME_KW))

    def on(self, grid: TimeGrid) -> Series:
        """Return both curves on another grid, a row each.

        Past its end, the last day is repeated. Otherwise a home with a long horizon would see a
        valley where the horizons of the others end.
        """
        steps = np.repeat([self.kw, self.alone_kw], self.grid.slot // STEP, axis=1)
        known, day, each = steps.shape[1], DAY // STEP, grid.slot // STEP
        index = np.arange(grid.count * each) + (grid.start - self.grid.start) // STEP
        index = np.where(index < 0, index % day, index)
        index = np.where(index >= known, known - day + (index - known) % day, index)
        values = np.where((index >= 0) & (index < known), steps[:, index.clip(0, known - 1)], 0)
        means: Series = values.reshape(2, grid.count, each).mean(axis=2)
        return means

    def as_json(self) -> dict[str, Any]:
        return {
            "start": self.grid.start.isoformat(),
            "slot_minutes": self.grid.slot // MINUTE,
            "kw": (np.round(self.kw, 2) + 0.0).tolist(),
            "alone_kw": (np.round(self.alone_kw, 2) + 0.0).tolist(),
        }

    @classmethod
    def read(cls, fields: Fields, now: datetime, most_kw: float) -> Totals:
        if (minutes := fields.whole("slot_minutes")) not in SLOT_MINUTES:
            raise fields.error("slot_minutes", f"must be one of {SLOT_MINUTES}")
        kw, alone_kw = (fields.numbers(x, MAX_SLOTS, least=-most_kw) for x in ("kw", "alone_kw"))
        if not len(kw) or len(kw) != len(alone_kw):
            raise fields.error("kw", "must have entries, and as many as alone_kw")
        if max(kw.max(), alone_kw.max()) > most_kw:
            raise fields.error("kw", f"and alone_kw must be at most {most_kw:g}")
        return cls(TimeGrid(_read_start(fields, now), minutes * MINUTE, len(kw)), kw, alone_kw)


def _read_start(fields: Fields, now: datetime) -> datetime:
    text = fields.text("start")
    try:
        start = datetime.fromisoformat(text)
        near = abs(start - now) <= _FURTHEST_START
    except (ValueError, TypeError, OverflowError) as err:
        raise fields.error("start", "must be an ISO 8601 time with an offset") from err
    if not near or floor_time(start, STEP) != start:
        raise fields.error("start", "must be on a five-minute mark within three days of now")
    return start.astimezone(UTC)


@contextmanager
def _reading(body: bytes) -> Iterator[Fields]:
    """Parse a message. Unknown keys are ignored, so that a version can gain some."""
    try:
        fields = Fields(json.loads(body))
        if fields.whole("version") != VERSION:
            raise ProtocolError("unsupported_version", f"version: must be {VERSION}")
        yield fields
    except ScenarioError as err:
        raise ProtocolError("malformed", str(err)) from err
    except (ValueError, RecursionError) as err:
        raise ProtocolError("malformed", "not valid JSON") from err


def _encode(keys: dict[str, Any]) -> bytes:
    return json.dumps({"version": VERSION, **keys}, separators=(",", ":")).encode()


@dataclass(frozen=True)
class Report:
    """The message from a member. One without totals only tests the invitation."""

    totals: Totals | None = None
    wants_turn: bool = False

    def encode(self) -> bytes:
        totals = self.totals.as_json() if self.totals else {}
        return _encode({**totals, "wants_turn": self.wants_turn})

    @classmethod
    def decode(cls, body: bytes, now: datetime) -> Report:
        with _reading(body) as fields:
            has_totals = any(map(fields.has, ("start", "slot_minutes", "kw", "alone_kw")))
            totals = Totals.read(fields, now, MAX_HOME_KW) if has_totals else None
            return cls(totals, fields.flag("wants_turn", False))


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The message from the host.

    The totals include the member's own; `moving` homes may plan at once.
    """

    totals: Totals
    members: int
    moving: int
    limit_kw: float | None
    turn: bool
    wait: timedelta

    def encode(self) -> bytes:
        keys = {key: getattr(self, key) for key in ("members", "moving", "limit_kw", "turn")}
        return _encode({**self.totals.as_json(), **keys, "wait_seconds": self.wait.total_seconds()})

    @classmethod
    def decode(cls, body: bytes, now: datetime) -> Answer:
        with _reading(body) as fields:
            members = fields.whole("members", most=MAX_MEMBERS)
            most_kw = MAX_HOME_KW * max(members, 1)
            seconds = min(max(fields.number("wait_seconds"), LEAST_WAIT_SECONDS), MOST_WAIT_SECONDS)
            return cls(
                totals=Totals.read(fields, now, most_kw),
                members=members,
                moving=fields.whole("moving", least=1, most=max(members, 1)),
                limit_kw=fields.positive("limit_kw") if fields.has("limit_kw") else None,
                turn=fields.flag("turn", False),
                wait=timedelta(seconds=seconds),
            )


def hashed(token: str) -> str:
    """Return what the host stores. A random token needs no salt."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def read_address(text: str) -> str:
    """Return the scheme, host and port of an address as people type it, or raise InputError."""
    text = text.strip()
    try:
        url = URL(text if "://" in text else f"https://{text}")
        named = re.fullmatch(r"[\w.:-]{1,253}", url.raw_host or "", re.ASCII)
        if url.scheme in ("http", "https") and named and url.port and not url.user:
            return str(url.origin())
    except ValueError:
        pass
    raise InputError("bad_address")


@dataclass(frozen=True)
class Invitation:
    """A host's address and a member's token. `text` is what is passed on."""

    address: str
    token: str = field(default_factory=lambda: secrets.token_hex(_TOKEN_BYTES), repr=False)

    @property
    def text(self) -> str:
        return f"{self.address}{PATH}#{self.token}"

    @property
    def is_encrypted(self) -> bool:
        return self.address.startswith("https:")

    @classmethod
    def read(cls, text: str) -> Invitation:
        """Find an invitation in pasted text, which mail may have wrapped or quoted."""
        if len(text) <= _LONGEST_TEXT:
            joined = "".join(c for c in text if c.isprintable() and c not in " >")
            # From the last scheme on, in case the message has other links before it.
            for client in reversed(re.split(r"(?i)(?=https?://)", joined)):
                if found := _LINK.match(client):
                    return cls(read_address(found[1]), found[2].lower())
        raise InputError("bad_invitation")
