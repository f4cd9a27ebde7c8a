"""The base load: what the house meter shows beyond Plateau's own appliances."""

from collections import deque
from datetime import datetime
from statistics import median_low

from homeassistant.core import State

from ..timeline import DAY, HOUR, MINUTE
from .readings import ABSURD_KW, energy_kwh, power_kw

SAMPLE_INTERVAL = 5 * MINUTE
# Without a meter: about 2,600 kWh a year.
TYPICAL_BASE_KW = 0.3


class BaseLoad:
    """The median of the last day's samples, which a kettle does not move."""

    def __init__(self) -> None:
        self._samples: deque[float] = deque(maxlen=DAY // SAMPLE_INTERVAL)
        self._counter: tuple[datetime, float] | None = None

    @property
    def kw(self) -> float:
        return median_low(self._samples) if self._samples else TYPICAL_BASE_KW

    def sample(self, meter: State | None, appliances_kw: float, now: datetime) -> None:
        kw = power_kw(meter)
        if (total := energy_kwh(meter)) is not None:
            kw = self._counted_kw(total, now)
        if kw is not None:
            self._samples.append(max(0.0, kw - appliances_kw))

    def _counted_kw(self, total: float, now: datetime) -> float | None:
        if self._counter and total == self._counter[1]:
            return None
        before, self._counter = self._counter, (now, total)
        if before is None or now <= before[0]:
            return None
        kw = (total - before[1]) / ((now - before[0]) / HOUR)
        return kw if 0 <= kw <= ABSURD_KW else None
