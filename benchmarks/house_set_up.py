"""What the owner of a simulated home enters: entities, nameplates and wishes."""

from collections.abc import Mapping
from typing import Any, Protocol

type Form = dict[str, Any]

MACHINES = ("dishwasher", "washer", "dryer")
CAPACITY_FLOOR_KW = 2.5


class User(Protocol):
    """Someone who fills in forms, one after the other."""

    async def add_home(self, *forms: Form) -> None: ...

    async def add(self, kind: str, *forms: Form) -> None: ...


async def set_up(user: User, has: Mapping[str, Form]) -> None:
    """Set a home up. `has` maps its parts to their nameplates, and `home` to its wishes."""
    await user.add_home(*_home(has.get("home", {})))
    if "pv" in has:
        panels = {"entities": ["sensor.roof_forecast"], "meter": "sensor.roof_power"}
        await user.add("solar", panels)
    if "battery" in has:
        await user.add("battery", *_battery(*has["battery"].values()))
    if "car" in has:
        await user.add("appliance", *_car(has["car"]))
    if "tank" in has:
        await user.add("tank", *_tank(has["tank"]["kw"]))
    if "building" in has:
        await user.add("zone", *_zone(has["building"]["kw"]))
    for name in MACHINES:
        if name in has:
            await user.add("appliance", *_machine(name, has[name]))


def _home(wishes: Form) -> list[Form]:
    by_entity, per_kw = {"next_step_id": "entity"}, wishes.get("price_per_kw", 0)
    forms: list[Form] = [
        {"name": "Home", "goal": wishes.get("goal", "cheapest"), "meter": "sensor.grid_power"},
        by_entity,
        {"entity_id": "sensor.import_price"},
        {"has_export": True, "has_charges": bool(per_kw)},
        by_entity,
        {"entity_id": "sensor.export_price"},
        {},
    ]
    if per_kw:
        forms.append({"capacity": {"price_per_kw": per_kw, "floor_kw": CAPACITY_FLOOR_KW}})
    return forms


def _battery(kwh: float, kw: float) -> tuple[Form, Form]:
    form = {
        "soc_sensor": "sensor.inverter_soc",
        "power_sensor": "sensor.inverter_output",
        "capacity_kwh": kwh,
        "charge_kw": kw,
        "discharge_kw": kw,
        "dial": "number.inverter_power",
        "controls": {
            "mode_select": "select.inverter_mode",
            "charge_limit": "number.inverter_charge_limit",
            "discharge_limit": "number.inverter_discharge_limit",
        },
    }
    return form, {"self_consumption": "self_consumption", "charge": "manual", "export": "manual"}


def _car(car: Form) -> tuple[Form, Form]:
    device = {"switch": "switch.charger", "preset": "car", "power_sensor": "sensor.charger_power"}
    power: Form = {"dial_entity": "number.charger_current"}
    # Unless told, the charger takes a new current every minute. None leaves Plateau's default.
    if (minutes := car.get("dial_minutes", 1)) is not None:
        power["dial_minutes"] = minutes
    return device, {
        "power_kw": 7.4,
        "not_before": car.get("returns", "21:00"),
        "finish_by": car.get("leaves", "17:00"),
        "power": power,
        "charge": {
            "ready_sensor": "binary_sensor.charger_cable",
            "soc_sensor": "sensor.vehicle_soc",
            "capacity_kwh": car["capacity_kwh"],
            "target_percent": 80,
        },
    }


def _tank(kw: float) -> tuple[Form, Form]:
    device = {"control": "switch.boiler", "power_sensor": "sensor.boiler_power", "power_kw": kw}
    return device | {"temperature_sensor": "sensor.boiler_temperature"}, {"lowest_c": 40}


def _zone(kw: float) -> tuple[Form, Form]:
    device = {"control": "climate.heat_pump", "power_sensor": "sensor.heat_pump_power"}
    band = {"lowest_c": 20, "normal_c": 21, "highest_c": 22.5}
    return device | {"power_kw": kw, "weather": "weather.outside"}, band


def _machine(name: str, machine: Form) -> tuple[Form, Form]:
    device = {"switch": f"switch.{name}", "preset": name, "power_sensor": f"sensor.{name}_power"}
    return device, {
        "minutes": machine["longest_minutes"],
        "not_before": machine["loaded"],
        "finish_by": machine["finish_by"],
        "start": {"load_and_forget": True},
    }
