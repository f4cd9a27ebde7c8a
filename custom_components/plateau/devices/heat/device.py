"""Runs a home's tanks and zones against Home Assistant."""

from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ...control.adapters.activity import async_because, async_text
from ...control.adapters.calls import Write
from ...control.listeners import Listeners
from ...control.peak_guard import SheddableLoad
from ...control.peak_guard_monitor import PeakGuardMonitor
from ...settings.home import HomeConfig
from ...state.ledger import Ledger
from .adapter import HeatAdapter, heat_adapter, watched_entities
from .config import Level, TankConfig, ZoneConfig
from .control.base import HeatContext
from .control.command import UNPLANNED, HeatCommand, Setting
from .control.tank import Tank
from .control.writes import SettingWriter, differs
from .control.zone import Zone
from .plan import HeatPlan, HeatReading, HeatReason

# In these states nothing is written at all.
_LEFT_ALONE = (HeatReason.MANUAL_OVERRIDE, HeatReason.INACTIVE)


@dataclass
class _Unit:
    """A device with its entities, and what it was last asked."""

    device: Tank | Zone
    adapter: HeatAdapter
    writer: SettingWriter
    context: HeatContext | None = None
    command: HeatCommand = UNPLANNED
    load: SheddableLoad | None = None
    was_full: bool = False
    could_be_planned: bool | None = None


class HeatController:
    """The sender of thermostats' commands. It has the ledger saved before each."""

    def __init__(
        self,
        hass: HomeAssistant,
        entry: ConfigEntry,
        home: HomeConfig,
        ledger: Ledger,
        save: Callable[[], Awaitable[None]],
    ) -> None:
        self._hass, self._entry, self._home, self._ledger = hass, entry, home, ledger
        self._save, self._handed_back = save, False
        self._units: dict[str, _Unit] = {}
        for config in home.heat:
            record = ledger.heat_record(config.id)
            device = (
                Tank(config, record) if isinstance(config, TankConfig) else Zone(config, record)
            )
            writer = SettingWriter(config, record)
            self._units[config.id] = _Unit(device, heat_adapter(hass, config), writer)
        self.entities = {x for config in home.heat for x in watched_entities(config)}

    def device(self, device_id: str) -> Tank | Zone:
        return self._units[device_id].device

    def command(self, device_id: str) -> HeatCommand:
        return self._units[device_id].command

    def is_unresponsive(self, device_id: str) -> bool:
        return self._units[device_id].writer.is_unresponsive

    @property
    def shown(self) -> dict[str, object]:
        """Return what entities show of the commands."""
        units = self._units.items()
        return {key: (x.command.reason, x.command.level, x.writer.sent) for key, x in units}

    @property
    def readings(self) -> dict[str, HeatReading]:
        return {key: x.device.reading for key, x in self._units.items()}

    @property
    def drawn_kw(self) -> float:
        return sum(x.device.kw or 0.0 for x in self._units.values())

    @property
    def loads(self) -> list[SheddableLoad]:
        return [x.load for x in self._units.values() if x.load]

    @callback
    def async_adopt(self, plans: Mapping[str, HeatPlan]) -> None:
        for key, unit in self._units.items():
            unit.device.plan = plans.get(key)

    @callback
    def async_work_out_demand(
        self, grid_kw: float | None, battery_kw: float, listeners: Listeners, now: datetime
    ) -> None:
        """Read each device, and work out what it would like."""
        ledger = self._ledger
        for unit in self._units.values():
            self._observe(unit, now)
        self._share_power()
        context = HeatContext(
            now=now,
            zone=self._home.zone,
            enabled=ledger.enabled,
            watching=ledger.watching,
            away=ledger.is_away_at(now),
            back_at=ledger.returns_at,
            export_kw=None if grid_kw is None else min(battery_kw, 0) - grid_kw,
        )
        for unit in self._units.values():
            unit.context, device = context, unit.device
            if isinstance(device.config, ZoneConfig):
                outdoor_c, sun = listeners.outdoors(device.config.weather, now)
                unit.context = replace(context, outdoor_c=outdoor_c, sun=sun)
            device.decide(unit.context)
            unit.load = device.load()

    def _observe(self, unit: _Unit, now: datetime) -> None:
        device, adapter = unit.device, unit.adapter
        device.observe(observed := adapter.async_observe(), now)
        shown = observed.setting.value if observed.is_active else None
        normal = adapter.setting_for(device.normal)
        unit.writer.observe(shown, normal, adapter.tolerance, now)
        if not self._ledger.enabled or not device.record.automatic:
            device.record.override_until = None
        if isinstance(device, Tank):
            if isinstance(shown, float) and isinstance(normal, float):
                device.may_heat = shown >= normal - adapter.tolerance
            else:
                less = adapter.setting_for(replace(device.normal, level=Level.LESS))
                device.may_heat = shown not in (None, less)

    def _share_power(self) -> None:
        """Give each device its power. A sensor of several is split among those at work."""
        devices = [x.device for x in self._units.values()]
        for device in devices:
            config, draws = device.config, device.seems_to_draw
            sharing = [x for x in devices if x.config.power_sensor == config.power_sensor]
            if not config.power_sensor:
                device.kw = None if draws is None else config.power_kw * draws
            elif device.metered_kw is None or len(sharing) == 1:
                device.kw = device.metered_kw
            else:
                working = [x for x in sharing if x.seems_to_draw]
                # A compressor serves its tank first.
                working = [x for x in working if isinstance(x, Tank)] or working
                working = working or [x for x in sharing if x.seems_to_draw is None]
                share = config.power_kw / sum(x.config.power_kw for x in working or sharing)
                device.kw = device.metered_kw * share * (device in working)

    @callback
    def async_follow(self, monitor: PeakGuardMonitor, listeners: Listeners, now: datetime) -> None:
        """Send what is due, as far as the guard allows."""
        writes = []
        for key, unit in self._units.items():
            device, context = unit.device, unit.context
            assert context
            command = device.command
            if unit.load and monitor.cap_kw(key) < unit.load.due_kw:
                protecting = monitor.guard.is_protecting(key)
                command = replace(device.held_back(context), is_urgent=protecting)
            elif device.is_steered and not unit.writer.has_budget(now):
                command = device.resting(context, HeatReason.NORMAL)
            unit.command = command
            if (setting := self._due_setting(unit, now)) is not None:
                reason = async_text(self._hass, f"entity.sensor.heat_state.state.{command.reason}")
                send = partial(unit.adapter.async_send, setting)
                writes.append(partial(async_because, device.config.name, reason, send))
            device.sample(context)
            self._ask_for_a_plan(unit, listeners)
        if writes:
            self._entry.async_create_task(self._hass, self._write(writes), eager_start=False)

    def _ask_for_a_plan(self, unit: _Unit, listeners: Listeners) -> None:
        """Ask when a device has come into or out of use, or a tank turns out full."""
        device = unit.device
        is_full = isinstance(device, Tank) and device.is_full
        is_news = is_full and not unit.was_full and device.plan and device.plan.kw is not None
        if is_news or unit.could_be_planned not in (None, device.can_be_planned):
            listeners.on_outdated()
        unit.was_full, unit.could_be_planned = is_full, device.can_be_planned

    def _due_setting(self, unit: _Unit, now: datetime) -> Setting | None:
        device, command, record = unit.device, unit.command, unit.device.record
        wanted, normal = map(unit.adapter.setting_for, (command, device.normal))
        if command.reason in _LEFT_ALONE or wanted is None or normal is None:
            # What a person has set is not Plateau's to take back.
            record.is_shifted &= command.reason is not HeatReason.MANUAL_OVERRIDE
            return None
        if command.reason is HeatReason.SWITCHING_OFF and not record.is_shifted:
            return None
        is_normal = command.level is Level.NORMAL and not command.shift_k
        is_protecting = command.reason is HeatReason.PEAK and command.is_urgent
        due_at = unit.writer.due_at(
            wanted, is_urgent=command.is_urgent, is_normal=is_normal or is_protecting
        )
        if due_at is not None and due_at > now:
            return None
        if isinstance(device, Zone):
            device.setpoint_c = command.target_c
        if due_at is None:
            # It is back at normal only once it shows that.
            record.is_shifted = (
                differs(wanted, normal) if device.observed.setting.valid else record.is_shifted
            )
            return None
        record.is_shifted |= differs(wanted, normal)
        unit.writer.note(wanted, unit.adapter.tolerance, now)
        return wanted

    async def _write(self, writes: Sequence[Write]) -> None:
        # Saved first: no crash may leave a device shifted without the ledger knowing.
        await self._save()
        for write in () if self._handed_back else writes:
            self._entry.async_create_background_task(self._hass, write(), "plateau thermostat")

    async def async_hand_back(self) -> None:
        """Put each device that Plateau has shifted back to normal, for good."""
        self._handed_back = True
        for unit in self._units.values():
            device, normal = unit.device, unit.adapter.setting_for(unit.device.normal)
            if device.record.is_shifted and device.observed.is_active and normal is not None:
                await unit.adapter.async_send(normal)
