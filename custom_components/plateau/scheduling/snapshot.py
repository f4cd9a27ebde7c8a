"""Everything that one plan is made from."""

from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cached_property, wraps
from typing import Any, cast

import numpy as np

from ..devices.appliance.config import Appliance
from ..devices.battery.config import BatteryConfig
from ..exceptions import isolated
from ..planner.arrays import Mask, Series
from ..settings.home import HomeConfig, MeterKind
from ..sources.meters.forecast import LEARNED_FROM, RESOLUTION, TYPICAL_BASE_KW, BaseForecast
from ..sources.meters.log import SETPOINT, SOLAR_FORECAST, PowerLog
from ..sources.outdoors import Outdoors
from ..sources.prices.schedule import PriceSchedule
from ..sources.solar_model import SolarCorrection
from ..state.ledger import Ledger
from ..timeline import DAY, HOUR, MINUTE, Period, Span, TimeGrid, spans_near
from .parts import PlannedKind

_NOTABLE_KW = 0.1
_NEAR_THE_LIMIT = 0.9


@dataclass(frozen=True, eq=False, kw_only=True)
class OtherHomes:
    """The total of some other homes, and a limit on that together with this home."""

    grid: TimeGrid
    kw: Series
    limit_kw: float | None

    def mean_kw(self, grid: TimeGrid) -> Series:
        means: Series = grid.steps(self.grid, self.kw).mean(axis=1)
        return means

    def room_kw(self, grid: TimeGrid) -> Series:
        """Return what they leave of the limit."""
        room: Series = (self.limit_kw or np.inf) - grid.steps(self.grid, self.kw).max(axis=1)
        return room


@dataclass(frozen=True, eq=False, kw_only=True)
class NeighbourhoodLoad(OtherHomes):
    """The rest of the neighbourhood. The home gives way to it only within its allowance."""

    homes: float


@dataclass(frozen=True, eq=False, kw_only=True)
class SharedConnection(OtherHomes):
    """The other members in this Home Assistant. Their limit is a hard constraint.

    `wished_kw` is their total if those that the limit leaves short got all that they need.
    """

    wished_kw: Series
    shared_meter: bool

    def differs_from(self, old: SharedConnection) -> bool:
        change = old.grid.steps(self.grid, self.wished_kw)[:, 0] - old.wished_kw
        coming = change[max(0, old.grid.index(self.grid.start)) :]
        same_rules = (self.limit_kw, self.shared_meter) == (old.limit_kw, old.shared_meter)
        return not same_rules or bool(np.abs(coming).max(initial=0) > _NOTABLE_KW)


def once_per_snapshot[*Keys, T](
    function: Callable[[HomeSnapshot, *Keys], T],
) -> Callable[[HomeSnapshot, *Keys], T]:
    """Cache a function's results in the snapshot. Arrays are copied, so callers may change them.

    A review changes the snapshot's results, booked savings and models: the function must read none.
    """

    @wraps(function)
    def cached(snapshot: HomeSnapshot, /, *keys: *Keys) -> T:
        key, cache = (function, *keys), snapshot.cache
        if (result := cache.get(key, MISSING)) is MISSING:
            result = cache[key] = function(snapshot, *keys)
        return cast("T", result.copy() if isinstance(result, np.ndarray) else result)

    return cached


@dataclass(frozen=True, kw_only=True)
class HomeSnapshot:
    """A home at one moment. The ledger and logs are copies, so that another thread can use them."""

    now: datetime
    home: HomeConfig
    ledger: Ledger
    tariff: PriceSchedule
    logs: Mapping[str, PowerLog] = field(default_factory=dict)
    solar: Sequence[Span] = ()
    kinds: Sequence[PlannedKind[Any]] = ()
    # Each `Device.reading` that is not None, by the device's id.
    readings: Mapping[str, Any] = field(default_factory=dict)
    # By weather entity.
    outdoors: Mapping[str, Outdoors] = field(default_factory=dict)
    # What the base load seems to be right now; it is used while there is no history.
    base_now_kw: float | None = None
    # Whether a car is planned to finish some time before its deadline.
    margins: bool = True
    # Whether the search starts from the plan in the ledger, and keeps it where nothing is gained.
    from_last_plan: bool = False
    neighbourhood_load: NeighbourhoodLoad | None = None
    shared_connection: SharedConnection | None = None
    # What `once_per_snapshot` has worked out. A snapshot made by `replace` starts without it.
    cache: dict[object, object] = field(default_factory=dict, init=False, repr=False, compare=False)

    def without(self, device_ids: Container[str]) -> HomeSnapshot:
        """Return it without some devices. Their draw then counts as base load."""
        devices = {key: x for key, x in self.home.devices.items() if key not in device_ids}
        return replace(self, home=replace(self.home, devices=devices))

    @cached_property
    def battery_percent(self) -> Mapping[str, float]:
        """Return the state of charge of each battery that shows one, by its id."""
        return {x.id: self.readings[x.id] for x in self.home.batteries if x.id in self.readings}

    @property
    def today(self) -> date:
        return self.now.astimezone(self.home.zone).date()

    def grid_over(self, period: Period, slot: timedelta | None = None) -> TimeGrid:
        """Return the grid that covers a period, by default with the slots of the home's plans."""
        return TimeGrid.covering(period, slot or self.home.slot, self.home.zone)

    def grid_around(self, periods: Sequence[Period]) -> TimeGrid:
        return self.grid_over(Period(min(x.start for x in periods), max(x.end for x in periods)))

    def logged(self, entity_id: str | None, grid: TimeGrid, otherwise: Series | float) -> Series:
        """Return a sensor's past power, and `otherwise` where that is unknown."""
        kw = self._read_log(entity_id, grid)
        return np.where(np.isnan(kw), otherwise, kw)

    @once_per_snapshot
    def _read_log(self, entity_id: str | None, grid: TimeGrid) -> Series:
        log = self.logs.get(entity_id or "")
        return np.full(grid.count, np.nan) if log is None else log.kw(grid)

    @once_per_snapshot
    def solar_kw(self, grid: TimeGrid) -> Series:
        """Return what the panels gave, or else what they are forecast to give."""
        meter = self.home.solar.meter if self.home.solar else None
        slots, forecast = np.arange(grid.count), grid.mean(self.solar)
        given = np.abs(self.logged(meter, grid, self.logged(SOLAR_FORECAST, grid, forecast)))
        hours_ahead = (slots + 0.5) * grid.slot_hours - (self.now - grid.start) / HOUR
        coming = self._solar_correction.applied_to(forecast, hours_ahead)
        return np.where(slots < grid.index(self.now), given, coming)

    def surplus_kw(self, grid: TimeGrid) -> Series:
        """Return what the panels give beyond the base load; negative where they give less."""
        return self.solar_kw(grid) - self.base.on(grid)

    @once_per_snapshot
    def export_limit_kw(self, grid: TimeGrid) -> Series:
        """Return the most that is exported: the limit, or 0 while the panels are curtailed."""
        limit_kw, solar = np.full(grid.count, self.home.export_limit_kw), self.home.solar
        if solar and solar.export_control and self.ledger.enabled:
            limit_kw[self.tariff.sell.on(grid, self.home.zone, self.tariff.holidays)[0] < 0] = 0
        return limit_kw

    @cached_property
    def _solar_correction(self) -> SolarCorrection:
        if self.home.solar is None or self.home.solar.meter is None:
            return SolarCorrection()
        past = self.grid_over(Period(self.now - LEARNED_FROM, self.now), 15 * MINUTE)
        kw = np.abs(self.logged(self.home.solar.meter, past, np.nan))
        if np.isfinite(limit_kw := self.export_limit_kw(past)).any():
            net_kw = self.logged(self.home.meter, past, np.nan)
            if self.home.meter_kind is MeterKind.HOUSE:
                net_kw += self.battery_kw(past) - kw
            else:
                net_kw = self.metered_kw(past)
            # What curtailed panels gave says nothing about the sun.
            kw[(limit_kw == 0) | (-net_kw >= _NEAR_THE_LIMIT * limit_kw)] = np.nan
        return SolarCorrection.learn(past, self.logged(SOLAR_FORECAST, past, np.nan), kw)

    def _is_sun_unknown(self, past: TimeGrid) -> Mask:
        """Return the daylight slots that have neither a measured nor a forecast solar power."""
        meter = self.home.solar.meter if self.home.solar else None
        known = ~np.isnan(self.logged(meter, past, self.logged(SOLAR_FORECAST, past, np.nan)))
        day = TimeGrid(past.end, past.slot, DAY // past.slot)
        daylight = (day.mean(self.solar) > 0)[np.arange(-past.count, 0) % day.count]
        unknown: Mask = daylight & ~known & ~past.touched(self.solar)
        return unknown

    def sharing_kw(self, grid: TimeGrid) -> Series:
        """Return what other homes draw through the meter that this one is billed on."""
        others = self.shared_connection
        return others.mean_kw(grid) if others and others.shared_meter else np.zeros(grid.count)

    def battery_kw(self, grid: TimeGrid) -> Series:
        """Return what all batteries took."""
        return sum((self.taken_kw(x, grid) for x in self.home.batteries), np.zeros(grid.count))

    def taken_kw(self, battery: BatteryConfig, grid: TimeGrid) -> Series:
        """Return what a battery took, by its sensors or else by its setpoint."""
        kw = self.logged(SETPOINT + battery.id, grid, 0)
        if battery.charge_meter or battery.discharge_meter:
            kw = self.logged(battery.charge_meter, grid, 0)
            kw -= self.logged(battery.discharge_meter, grid, 0)
        sign = 1 if battery.power_inverted else -1
        return sign * self.logged(battery.power_sensor, grid, sign * kw)

    @property
    def usable_batteries(self) -> list[BatteryConfig]:
        """Return the batteries whose state of charge is known, and that follow commands."""
        known = (x for x in self.home.batteries if x.id in self.battery_percent)
        return [x for x in known if self.ledger.battery(x.id).is_trusted(self.now)]

    def appliance_kw(self, appliance: Appliance, grid: TimeGrid) -> Series:
        if not (unknown := np.isnan(kw := self._read_log(appliance.power_sensor, grid))).any():
            return kw
        # Only the runs that reach into a gap matter, and a charge has hundreds of spans.
        slots = unknown.nonzero()[0]
        gaps = Period(grid.time(int(slots[0])), grid.time(int(slots[-1]) + 1))
        runs = self.ledger.record(appliance.id).runs
        return np.where(unknown, grid.mean(spans_near((x.delivered for x in runs), gaps)), kw)

    def parts_kw(self, grid: TimeGrid) -> Series:
        """Return what the devices drew that are neither appliances nor batteries."""
        total = np.zeros(grid.count)
        for past_kw in filter(None, (x.past_kw for x in self.kinds)):
            with isolated("read the past power in", past_kw.__module__):
                total += past_kw(self, grid)
        return total

    @once_per_snapshot
    def metered_kw(self, grid: TimeGrid) -> Series:
        """Return the past net import by the meters, and NaN where they are silent."""
        home = self.home
        kw = self.logged(home.meter, grid, np.nan)
        if home.meter_kind is MeterKind.HOUSE:
            return kw - self.solar_kw(grid) + self.battery_kw(grid)
        if home.export_meter:
            # A counter is silent while nothing flows its way.
            exported = np.abs(self.logged(home.export_meter, grid, np.nan))
            is_silent = np.isnan(kw) & np.isnan(exported)
            return np.where(is_silent, np.nan, np.nan_to_num(kw) - np.nan_to_num(exported))
        return -kw if home.meter_kind is MeterKind.INVERTED else kw

    def beside_base_kw(self, grid: TimeGrid) -> Series:
        """Return the past net draw of all devices and panels: all but the base load."""
        own = sum(self.appliance_kw(appliance, grid) for appliance in self.home.appliances.values())
        return own + self.parts_kw(grid) + self.battery_kw(grid) - self.solar_kw(grid)

    def past_grid_kw(self, grid: TimeGrid) -> Series:
        """Return the past net import: metered, or else as it probably was."""
        if not np.isnan(kw := self.metered_kw(grid)).any():
            return kw
        return np.where(np.isnan(kw), self.base.on(grid) + self.beside_base_kw(grid), kw)

    @cached_property
    def base(self) -> BaseForecast:
        """Return the forecast of all that Plateau does not plan."""
        past = self.grid_over(Period(self.now - LEARNED_FROM, self.now), RESOLUTION)
        kw = np.full(past.count, np.nan)
        if self.home.meter:
            kw = self.metered_kw(past) - self.beside_base_kw(past)
            # The meters and the ledger have not seen the same part of the present half hour.
            kw[-1] = np.nan
            kw[self._is_sun_unknown(past)] = np.nan
        level = TYPICAL_BASE_KW if self.base_now_kw is None else self.base_now_kw
        return BaseForecast.learn(past, kw, self.home.zone, self.tariff.holidays, level)
