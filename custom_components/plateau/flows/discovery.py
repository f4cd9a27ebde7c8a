"""The devices in a home that Plateau could plan, with the first form of each filled in."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple, cast

from homeassistant.config_entries import ConfigSubentryFlow
from homeassistant.const import ATTR_DEVICE_CLASS
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN, SUBENTRY_APPLIANCE, SUBENTRY_BATTERY, SUBENTRY_TANK, SUBENTRY_ZONE
from ..devices.appliance.flow.known_devices import KNOWN_DEVICES, async_known_data, matching_preset
from ..devices.battery.flow.known_inverters import async_known_inverter
from ..exceptions import InputError
from .forms import Data

# The key of a flow's context that has the values of its first form.
FOUND = "found"
# In English, German and Dutch, and in this order: a dishwasher is a washer too.
_WORDS = {
    "dishwasher": r"dish|geschirr|sp(ü|ue?)l(er|masch)|vaatwas|afwas",
    "dryer": r"(?<!hair )dryer|(?<!haar)trockner|droger",
    "washer": r"washer|washing|waschmasch|wasmachine",
    "water_heater": r"water ?heater|hot ?water|boiler|immersion|geyser|warm ?wa(ss|t)er|heizstab",
    "pool_pump": r"pool|zwembad",
    "car": r"\b(car|ev|evse|auto)\b|wallbox|laadpaal",
    "air_conditioner": r"air ?con|airco|klima",
}


class Found(NamedTuple):
    """A device, with the type of subentry that it would become."""

    kind: str
    name: str
    values: Data


def found_values(flow: ConfigSubentryFlow) -> Data:
    """Return the values of the found device for which a flow was started, if any."""
    return dict(cast("Data", flow.context).get(FOUND, {}))


@callback
def async_guess_preset(hass: HomeAssistant, entity_id: str) -> str | None:
    """Return the type of appliance that a switch's name or id suggests."""
    state = hass.states.get(entity_id)
    return matching_preset(_WORDS, state.name if state else "", entity_id.replace("_", " "))


@callback
def async_power_sensor_of(hass: HomeAssistant, entity_id: str) -> str | None:
    """Return the sensor that is named after a switch, or the only one beside it on its device."""
    registry, named = er.async_get(hass), f"sensor.{entity_id.partition('.')[2]}_power"
    if _is_power(hass, named):
        return named
    own = registry.async_get(entity_id)
    siblings = er.async_entries_for_device(registry, own.device_id) if own and own.device_id else []
    sensors = [x.entity_id for x in siblings if _is_power(hass, x.entity_id)]
    switches = [x for x in siblings if x.domain == "switch" and not x.entity_category]
    return sensors[0] if len(sensors) == len(switches) == 1 else None


def _is_power(hass: HomeAssistant, entity_id: str) -> bool:
    state = hass.states.get(entity_id)
    return state is not None and state.attributes.get(ATTR_DEVICE_CLASS) == "power"


def _plugs(hass: HomeAssistant) -> Iterator[Found]:
    for state in hass.states.async_all("switch"):
        own = er.async_get(hass).async_get(state.entity_id)
        if own and (own.entity_category or own.platform in (DOMAIN, *KNOWN_DEVICES)):
            continue
        if sensor := async_power_sensor_of(hass, state.entity_id):
            values = {"switch": state.entity_id, "power_sensor": sensor}
            if preset := async_guess_preset(hass, state.entity_id):
                values["preset"] = preset
            yield Found(SUBENTRY_APPLIANCE, state.name, values)


def _known_devices(hass: HomeAssistant) -> Iterator[Found]:
    entries = (x for name in KNOWN_DEVICES for x in hass.config_entries.async_entries(name))
    for entry in entries:
        for device in dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id):
            with suppress(InputError):
                known = async_known_data(hass, device.id)
                preset = {"preset": known["preset"]} if "preset" in known else {}
                yield Found(SUBENTRY_APPLIANCE, known["name"], {"device": device.id, **preset})


def _inverters(hass: HomeAssistant) -> Iterator[Found]:
    for state in hass.states.async_all("sensor"):
        is_percentage = state.attributes.get("unit_of_measurement") == "%"
        with suppress(InputError):
            if is_percentage and (known := async_known_inverter(hass, state.entity_id)):
                name = f"{known['brand']}: {state.name}"
                yield Found(SUBENTRY_BATTERY, name, {"soc_sensor": state.entity_id})


@callback
def async_found_devices(hass: HomeAssistant) -> list[Found]:
    """Return the devices that no home has yet, with plugs of no known type last."""
    thermostats = [
        Found(kind, state.name, {"control": state.entity_id})
        for kind, domain in ((SUBENTRY_TANK, "water_heater"), (SUBENTRY_ZONE, "climate"))
        for state in hass.states.async_all(domain)
    ]
    homes = hass.config_entries.async_entries(DOMAIN)
    stored = (x for home in homes for each in home.subentries.values() for x in each.data.values())
    taken = {x for x in stored if isinstance(x, str) and hass.states.get(x)}
    taken |= {x.device_id or "" for x in map(er.async_get(hass).async_get, taken) if x}
    found = [*_known_devices(hass), *_plugs(hass), *thermostats, *_inverters(hass)]
    return sorted(
        (x for x in found if taken.isdisjoint(x.values.values())),
        key=lambda x: x.kind == SUBENTRY_APPLIANCE and "preset" not in x.values,
    )
