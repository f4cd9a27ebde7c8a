"""Corrects a solar forecast by what the panels gave."""

from dataclasses import dataclass

import numpy as np

from ..planner.arrays import Series
from ..timeline import HOUR, MINUTE, TimeGrid

# The bias is shrunk toward 1, with a prior worth this many hours at the highest forecast power.
_LEANING_HOURS = 8
_BIAS_RANGE = (0.3, 2.0)
_RECENT = 45 * MINUTE
# The prior of the recent ratio, as a share of the highest power. At dawn the ratio is noisy.
_RECENT_LEANING = 0.1
_RECENT_RANGE = (0.1, 3.0)
_FADES_OVER = 1.5 * HOUR


@dataclass(frozen=True)
class SolarCorrection:
    """A long-term bias, and a recent factor on top of it that fades over the next hours."""

    bias: float = 1.0
    recent: float = 1.0
    # No correction goes beyond what has been forecast or seen.
    highest_kw: float = 0.0

    @classmethod
    def learn(cls, past: TimeGrid, forecast_kw: Series, metered_kw: Series) -> SolarCorrection:
        """Learn from the slots up to now in which both are known."""
        known = ~np.isnan(forecast_kw + metered_kw)
        forecast_kw, metered_kw = (np.where(known, kw, 0) for kw in (forecast_kw, metered_kw))
        if not (peak_kw := float(forecast_kw.max(initial=0))):
            return cls()
        leaning = peak_kw * _LEANING_HOURS / past.slot_hours
        bias = np.clip((metered_kw.sum() + leaning) / (forecast_kw.sum() + leaning), *_BIAS_RANGE)
        last, leaning = slice(-(_RECENT // past.slot), None), peak_kw * _RECENT_LEANING
        recent = (metered_kw[last].mean() + leaning) / (bias * forecast_kw[last].mean() + leaning)
        return cls(float(bias), float(np.clip(recent, *_RECENT_RANGE)), float(metered_kw.max()))

    def applied_to(self, forecast_kw: Series, hours_ahead: Series) -> Series:
        fading = np.exp(-hours_ahead.clip(0) / (_FADES_OVER / HOUR))
        most_kw = np.maximum(self.highest_kw, forecast_kw * max(self.bias, 1))
        kw: Series = np.minimum(forecast_kw * self.bias * (1 + (self.recent - 1) * fading), most_kw)
        return kw
