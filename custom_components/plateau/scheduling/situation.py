"""Everything that one plan is made from."""

from dataclasses import dataclass
from datetime import datetime

from ..control.ledger import Ledger
from ..settings.home import Home
from ..sources.prices import Tariff


@dataclass(frozen=True, kw_only=True)
class Situation:
    """The ledger is a copy, so that planning can go on in another thread."""

    now: datetime
    home: Home
    ledger: Ledger
    tariff: Tariff
    base_kw: float
    battery_percent: float | None = None
