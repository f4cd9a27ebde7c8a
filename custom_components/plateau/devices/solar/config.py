"""A home's solar panels."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SolarConfig:
    """The settings of solar panels. Its fields are the subentry's data.

    `irradiance` has W/m² for each hour of the day.
    """

    id: str = "solar"
    name: str = ""
    forecast_entries: Sequence[str] = ()
    entities: Sequence[str] = ()
    meter: str | None = None
    more_meters: Sequence[str] = ()
    area_m2: float = 0
    efficiency_percent: float = 20
    loss_percent: float = 14
    irradiance: Sequence[float] = ()
    kwp: float = 0
    # In degrees: from the horizontal, and clockwise from north. By default it faces the equator.
    tilt: float = 35
    azimuth: float | None = None
    # A number that limits export, and is turned down while exporting costs money.
    export_control: str | None = None

    @property
    def kw_per_irradiance(self) -> float:
        return self.area_m2 * self.efficiency_percent / 100 * (1 - self.loss_percent / 100) / 1000
