"""When a setting is written, and how a person's change is told from Plateau's own."""

from dataclasses import dataclass, field
from datetime import datetime

from ....control.observations import NEVER
from ....timeline import DAY, MINUTE
from ..config import HeatConfig
from ..state import HeatRecord
from .command import Setting

# Beyond this many in 24 hours, only the way back to normal is written.
WRITES_A_DAY = 40
# A cloud may show a setting this late.
_SHOWN_WITHIN = 15 * MINUTE
_FIRST_RETRY = 2 * MINUTE
_LAST_RETRY = 60 * MINUTE
_UNRESPONSIVE_AFTER_TRIES = 4


def differs(one: Setting, other: Setting, tolerance: float = 0.0) -> bool:
    """Return whether two settings are further apart than a tolerance."""
    if isinstance(one, str) or isinstance(other, str):
        return one != other
    return abs(one - other) > tolerance + 0.06


@dataclass
class SettingWriter:
    """The last setting that was sent to a device, and what the device has shown since."""

    config: HeatConfig
    record: HeatRecord
    sent: Setting | None = None
    is_unresponsive: bool = False
    _shown: Setting | None = None
    _unconfirmed: list[tuple[datetime, Setting]] = field(default_factory=list)
    _tries: int = 0
    # A setting, and what the device made of it.
    _rounded: tuple[Setting, Setting] | None = None

    def observe(
        self, shown: Setting | None, normal: Setting | None, tolerance: float, now: datetime
    ) -> None:
        """Take what the device shows. What it comes back with after being away is no person's."""
        before, self._shown, record = self._shown, shown, self.record
        if record.override_until and now >= record.override_until:
            record.override_until = None
        if shown is None:
            return
        if before is not None and differs(before, shown):
            expected = [x for at, x in self._unconfirmed if now < at + _SHOWN_WITHIN]
            # Two contacts pass through normal on their way.
            if isinstance(normal, str) and self._unconfirmed and now < self._sent_at + MINUTE:
                expected.append(normal)
            if self.sent is not None and not differs(shown, self.sent):
                record.override_until = None
            elif all(differs(shown, x, tolerance) for x in expected):
                record.override_until = now + self.config.hand_minutes * MINUTE
                self._confirm()
            elif self.sent is not None and not differs(shown, self.sent, tolerance):
                # The device has coarser steps than it says.
                self._confirm()
                self._rounded = (self.sent, shown)
        if self.sent is not None and not differs(shown, self.sent):
            self._confirm()

    def _confirm(self) -> None:
        self._unconfirmed, self._tries, self.is_unresponsive = [], 0, False

    @property
    def _sent_at(self) -> datetime:
        return self.record.writes[-1] if self.record.writes else NEVER

    def due_at(self, wanted: Setting, *, is_urgent: bool, is_normal: bool) -> datetime | None:
        """Return when a setting may be written, or None if it needs no writing."""
        if self._shown is None or self._rounded == (wanted, self._shown):
            return None
        # A command that may still arrive has to be taken back.
        stray = self._unconfirmed and self.sent is not None and differs(wanted, self.sent)
        if not differs(wanted, self._shown) and not stray:
            return None
        writes = self.record.writes
        if self._tries and self.sent is not None and not differs(wanted, self.sent):
            due: datetime = self._sent_at + min(
                _FIRST_RETRY * 2 ** min(self._tries - 1, 8), _LAST_RETRY
            )
        else:
            due = NEVER if is_urgent else self._sent_at + self.config.min_time
        over_budget = len(writes) >= WRITES_A_DAY and not is_normal
        return max(due, writes[-WRITES_A_DAY] + DAY) if over_budget else due

    def has_budget(self, now: datetime) -> bool:
        writes = self.record.writes
        return len(writes) < WRITES_A_DAY or now >= writes[-WRITES_A_DAY] + DAY

    def note(self, setting: Setting, tolerance: float, now: datetime) -> None:
        """Take note that a setting is being written."""
        self._tries = self._tries + 1 if self._unconfirmed else 1
        is_far = self._shown is not None and differs(setting, self._shown, tolerance)
        self.is_unresponsive = is_far and self._tries > _UNRESPONSIVE_AFTER_TRIES
        self.sent = setting
        self._unconfirmed = [*self._unconfirmed[-3:], (now, setting)]
        self.record.writes = [*(x for x in self.record.writes if x > now - DAY), now]
