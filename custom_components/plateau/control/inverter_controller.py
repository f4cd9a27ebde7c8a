"""Steers a home's inverters: its batteries, and the panels' export limit."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from datetime import datetime

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..devices.appliance.control.decision import ControlDecision
from ..devices.battery.config import CAR_IDLE_KW
from ..devices.battery.device import BatteryController
from ..devices.solar.device import CurtailmentController
from ..settings.home import HomeConfig
from ..state.ledger import Ledger
from .adapters.calls import Write
from .adapters.home import meter_is_stale, observe_meters
from .adopted_plan import AdoptedPlan
from .listeners import Listeners
from .observations import UNKNOWN, Observation
from .peak_guard_monitor import PeakGuardMonitor


class InverterController:
    """The sender of inverters' commands. It has the ledger saved before a limit is changed."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        home: HomeConfig,
        ledger: Ledger,
        save: Callable[[], Awaitable[None]],
    ) -> None:
        self._hass, self._entry, self._home, self._ledger = hass, entry, home, ledger
        self._save = save
        self.batteries = BatteryController(hass, home, ledger)
        self._curtailment = CurtailmentController(hass, home, ledger)
        self._grid_kw: Observation[float] = UNKNOWN
        self._handed_back = False

    @callback
    def async_adopt(self, plan: AdoptedPlan) -> None:
        self._ledger.battery_plan, self._ledger.curtailment = plan.battery, plan.curtailment
        for battery in self._home.batteries:
            self._ledger.battery(battery.id).steps = plan.battery_steps.get(battery.id, [])

    @callback
    def async_observe(self, now: datetime) -> tuple[float | None, float]:
        """Return the net import unless the meter is stale, and what the batteries take."""
        battery_kw = self.batteries.taken_kw
        if meter_is_stale(self._hass, self._home, now):
            return None, battery_kw
        return observe_meters(self._hass, self._home, battery_kw).grid_kw.value, battery_kw

    @callback
    def async_work_out_demand(
        self, decisions: Mapping[str, ControlDecision], monitor: PeakGuardMonitor, now: datetime
    ) -> None:
        """Work out what the batteries would like."""
        if not (home := self._home).batteries:
            return
        self._grid_kw = observe_meters(self._hass, home, self.batteries.taken_kw).grid_kw
        cars = (key for key, x in home.appliances.items() if x.preset == "car")
        car_kw = sum(kw for key in cars if (kw := decisions[key].drawn_kw) > CAR_IDLE_KW)
        self.batteries.async_work_out_demand(home, self._grid_kw, car_kw, monitor.ceiling_kw, now)

    @callback
    def async_follow(self, monitor: PeakGuardMonitor, listeners: Listeners, now: datetime) -> None:
        """Send what has changed, as far as the guard allows."""
        restore, writes = dict(self._ledger.restore), self._curtailment.async_follow(now)
        writes += self.batteries.async_follow(monitor, self._grid_kw, listeners, now)
        if (save := restore != self._ledger.restore) or writes:
            task = self._save_and_write(writes, save=save)
            self._entry.async_create_task(self._hass, task, eager_start=False)

    async def _save_and_write(self, writes: Sequence[Write], *, save: bool) -> None:
        # Saved first: no crash may lose the value that a limit had.
        if save:
            await self._save()
        for write in () if self._handed_back else writes:
            self._entry.async_create_background_task(self._hass, write(), "plateau inverter")

    async def async_hand_back(self) -> None:
        """Leave each inverter to itself, for good."""
        self._handed_back = True
        await self.batteries.async_hand_back()
        await self._curtailment.async_hand_back()
