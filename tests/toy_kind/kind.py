"""A fountain that runs for an hour in all. Left alone, it would do so at 18:00."""

from dataclasses import dataclass
from datetime import datetime, time

from homeassistant.config_entries import ConfigSubentryFlow
from probatio import Required, Schema

from custom_components.plateau.control.peak_guard import SheddableLoad
from custom_components.plateau.devices.actuator import Parameters, Target
from custom_components.plateau.devices.base import Device
from custom_components.plateau.devices.kind import DeviceKind, Feed, SubentryType
from custom_components.plateau.entity import SensorDescription, SwitchDescription
from custom_components.plateau.scheduling.charges import prices_on
from custom_components.plateau.scheduling.parts import ScenarioPart
from custom_components.plateau.scheduling.result import power_spans
from custom_components.plateau.sensors.base import DEVICE_SAVINGS
from custom_components.plateau.state.controls import Control, ControlType
from custom_components.plateau.timeline import HOUR, MINUTE, Span, value_at


@dataclass(frozen=True)
class FountainConfig:
    id: str
    name: str
    switch: str
    power_sensor: str
    kw: float


class FountainFlow(ConfigSubentryFlow):
    async def async_step_user(self, user_input=None):
        if user_input is None:
            fields = {"name": str, "switch": str, "power_sensor": str, "kw": float}
            schema = Schema({Required(key): kind for key, kind in fields.items()})
            return self.async_show_form(step_id="user", data_schema=schema)
        return self.async_create_entry(title=user_input.pop("name"), data=user_input)


class Fountain(Device[FountainConfig]):
    def __init__(self, site, config):
        super().__init__(site, config)
        self.driver = self.add_control(Control(ControlType.SWITCH, config.switch), Parameters())
        self.data = site.ledger.data_of(config.id)
        self.planned, self.is_busy, self._seen_at = [], True, None

    @property
    def reading(self):
        return self.data.get("minutes", 0)

    @property
    def shown(self):
        return self.reading

    def adopt(self, plan):
        self.planned = plan.devices[self.id]

    def observe(self, now):
        if self.drawn_kw:
            self.data["minutes"] = self.reading + (now - self._seen_at) / MINUTE
            self.site.save_for(self.id)
        super().observe(now)
        self.drawn_kw, self._seen_at = self.config.kw * bool(self.driver.actuator.shown), now

    def demand(self, now):
        due_kw = 0 if self.data.get("paused") else value_at(self.planned, now)
        self.load = SheddableLoad(
            id=self.id,
            kw=self.drawn_kw,
            due_kw=due_kw,
            least_kw=self.config.kw,
            on=bool(self.drawn_kw),
        )

    def decide(self, grant, now):
        is_on = self.site.ledger.enabled and 0 < self.load.due_kw <= grant.cap_kw
        return self.drive({self.driver: Target(is_on or None)}, "common.cause_released", now)


def _fountains(home):
    return home.all_of(FountainConfig)


def _baseline_kw(snapshot, config, grid):
    zone = snapshot.home.zone
    start = datetime.combine(snapshot.now.astimezone(zone).date(), time(18), zone)
    return grid.mean([Span(start, start + HOUR, config.kw)])


def _part(snapshot, config, grid, prices):
    slots = max(0, round((HOUR - snapshot.readings.get(config.id, 0) * MINUTE) / grid.slot))
    return ScenarioPart(
        baseline_kw=_baseline_kw(snapshot, config, grid),
        load={"kind": "interruptible", "power_kw": config.kw, "run_slots": slots},
        read=lambda kw, _: (kw, power_spans(grid, kw)),
    )


def _past_kw(snapshot, grid):
    return sum(snapshot.logged(x.power_sensor, grid, 0) for x in _fountains(snapshot.home))


def _review(snapshot):
    """Book what today's energy would have cost at 18:00, less what it did cost."""
    now = snapshot.now.astimezone(snapshot.home.zone)
    midnight = now.replace(hour=0, minute=0, second=0, microsecond=0)
    grid = snapshot.grid_over(Span(midnight, midnight + 24 * HOUR, 0))
    for config in _fountains(snapshot.home):
        buy, kwh = prices_on(snapshot, grid).buy, snapshot.logged(config.power_sensor, grid, 0)
        kwh[grid.index(now) :] = 0
        saving = (buy[grid.index(midnight + 18 * HOUR)] - buy) @ kwh * grid.slot_hours
        snapshot.ledger.results.rebook(config.id, float(saving), now.date())


FOUNTAIN = DeviceKind(
    subentries={
        "fountain": SubentryType(
            FountainFlow, lambda key, name, data: FountainConfig(key, name, **data)
        )
    },
    configs=_fountains,
    device=Fountain,
    entities=(
        SensorDescription(key="minutes", name="Minutes", value_fn=lambda x: round(x.reading)),
        SwitchDescription(
            key="paused",
            name="Paused",
            value_fn=lambda x: x.data.get("paused"),
            set_fn=lambda x, on, _: x.data.update(paused=on),
        ),
        *DEVICE_SAVINGS,
    ),
    linked_entity=lambda config: config.switch,
    part=_part,
    past_kw=_past_kw,
    review=_review,
    series=lambda snapshot, config, result, grid: grid.mean(result.devices[config.id]),
    feed=Feed("fountains", "minutes", lambda x, kw, _: {"slots": int((kw > 0).sum())}),
)
