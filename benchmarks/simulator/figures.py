"""What a simulation shows. docs/simulator.md says what each figure means."""

from collections.abc import Mapping
from dataclasses import dataclass

from benchmarks.house_set_up import CAPACITY_FLOOR_KW

from .entities import CHARGER_CURRENT
from .world import World

# Below this, hindsight's saving is within the error of valuing what is left in the stores.
_LEAST_POSSIBLE_SAVING = 1.0


@dataclass(frozen=True)
class Figures:
    """A home's judged days. Names that begin with `own` are of the home left alone."""

    own: float
    plateau: float
    hindsight: float | None
    saved: float
    share: float | None
    reported: float
    own_peak: float
    peak: float
    own_load_factor: float
    load_factor: float
    commands_a_day: float
    charger_commands_a_day: float
    spoiled_loads: int
    missing_car_kwh: float
    own_cold_share: float
    cold_share: float
    kelvin_hours_a_day: float
    mean_kelvin_lost: float

    def comfort_failures(self) -> list[str]:
        failures = {
            "late programme": self.spoiled_loads > 0,
            "short car": self.missing_car_kwh > 0.5,
            "cold water": self.cold_share > self.own_cold_share + 0.005,
            "cold room": self.mean_kelvin_lost > 0.15,
            "room outside its band": self.kelvin_hours_a_day > 0.2,
        }
        return [name for name, failed in failures.items() if failed]


def _capacity_saving_of_other_days(world: World, alone: World) -> float:
    """Plateau books each month's whole capacity charge; the cost has the judged days' share."""
    home, calendar = world.home, world.home.calendar
    first, last = calendar.local(calendar.first), calendar.local(calendar.end - 61)
    months = 12 * (last.year - first.year) + last.month - first.month + 1
    own_peak, peak = (max(x.peak(), CAPACITY_FLOOR_KW) for x in (alone, world))
    return (months * home.price_per_kw - home.price_of_peak) * (own_peak - peak)


def compare(
    world: World,
    alone: World,
    hindsight: float | None,
    reported: float,
    commands: Mapping[str, int],
) -> Figures:
    """Return the figures of a world that Plateau controlled, beside the same one left alone."""
    got, own, days = world.judged(), alone.judged(), world.home.calendar.days
    saved = alone.cost() - world.cost()
    possible = 0 if hindsight is None else alone.cost() - hindsight
    others = [count for entity_id, count in commands.items() if entity_id != CHARGER_CURRENT]
    return Figures(
        own=alone.cost(),
        plateau=world.cost(),
        hindsight=hindsight,
        saved=saved,
        share=saved / possible if possible > _LEAST_POSSIBLE_SAVING else None,
        reported=reported - _capacity_saving_of_other_days(world, alone),
        own_peak=alone.peak(),
        peak=world.peak(),
        own_load_factor=alone.load_factor(),
        load_factor=world.load_factor(),
        commands_a_day=max(others, default=0) / days,
        charger_commands_a_day=commands.get(CHARGER_CURRENT, 0) / days,
        spoiled_loads=got.spoiled_loads,
        missing_car_kwh=got.missing_car_kwh,
        own_cold_share=own.cold_litres / max(own.drawn_litres, 1),
        cold_share=got.cold_litres / max(got.drawn_litres, 1),
        kelvin_hours_a_day=(got.kelvin_hours_outside - own.kelvin_hours_outside) / days,
        mean_kelvin_lost=(own.degree_hours - got.degree_hours) / (24 * days),
    )
