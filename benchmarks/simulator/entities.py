"""A simulated home as Home Assistant sees it. docs/simulator.md lists the entities."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import Any, override

from homeassistant.components.climate import ClimateEntity
from homeassistant.components.climate.const import ClimateEntityFeature, HVACAction, HVACMode
from homeassistant.components.number import NumberEntity
from homeassistant.components.select import SelectEntity
from homeassistant.components.switch import SwitchEntity
from homeassistant.components.weather import Forecast, WeatherEntity
from homeassistant.components.weather.const import WeatherEntityFeature
from homeassistant.core import Context, HomeAssistant, callback
from homeassistant.helpers.entity import Entity
from homeassistant.setup import async_setup_component
from homeassistant.util.read_only_dict import ReadOnlyDict

from .devices import Building
from .forecasts import Forecasts
from .world import World

CHARGER_CURRENT = "number.charger_current"
_POWER, _CHARGE, _TEMPERATURE = (
    ReadOnlyDict(unit_of_measurement=unit, device_class=kind, state_class="measurement")
    for unit, kind in (("W", "power"), ("%", "battery"), ("°C", "temperature"))
)
_POWER_SENSORS = {"pv": "roof", "car": "charger", "tank": "boiler", "building": "heat_pump"}


class _Attribute(Entity):
    """An entity that stands for an attribute of a device, and counts the commands that it gets."""

    _attr_should_poll = False
    published: object = None

    def __init__(self, house: House, entity_id: str, device: Any, attribute: str) -> None:
        self.entity_id, self._house = entity_id, house
        self._device, self._attribute = device, attribute
        self._attr_name = entity_id.split(".")[1].replace("_", " ").capitalize()

    def _get(self) -> Any:
        return getattr(self._device, self._attribute)

    @property
    def reading(self) -> object:
        """What changes in its state without a command."""
        return self._get()

    @callback
    @override
    def _async_write_ha_state(self) -> None:
        self.published = self.reading
        super()._async_write_ha_state()

    def _command(self, value: object, attribute: str | None = None) -> None:
        self._house.commands[self.entity_id] += 1
        setattr(self._device, attribute or self._attribute, value)
        self.async_write_ha_state()


class _Switch(_Attribute, SwitchEntity):
    @property
    @override
    def is_on(self) -> bool:
        return bool(self._get())

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        self._command(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        self._command(False)


class _Number(_Attribute, NumberEntity):
    _attr_native_step = 1

    def ranging(self, least: float, most: float, unit: str) -> _Number:
        self._attr_native_min_value, self._attr_native_max_value = least, most
        self._attr_native_unit_of_measurement = unit
        self._scale = 1000 if unit == "W" else 1
        return self

    @property
    @override
    def native_value(self) -> float:
        return round(float(self._get()) * self._scale)

    @override
    async def async_set_native_value(self, value: float) -> None:
        self._command(value / self._scale)


class _InverterMode(_Attribute, SelectEntity):
    _attr_options = ["self_consumption", "manual"]  # noqa: RUF012

    @property
    @override
    def current_option(self) -> str:
        return str(self._get())

    @override
    async def async_select_option(self, option: str) -> None:
        self._command(option)


class _Thermostat(_Attribute, ClimateEntity):
    _device: Building
    _attr_temperature_unit = "°C"
    _attr_target_temperature_step = 0.5
    _attr_precision = 0.1
    _attr_hvac_modes = [HVACMode.HEAT, HVACMode.OFF]  # noqa: RUF012
    _attr_supported_features = (
        ClimateEntityFeature.TARGET_TEMPERATURE
        | ClimateEntityFeature.TURN_ON
        | ClimateEntityFeature.TURN_OFF
    )

    @property
    @override
    def reading(self) -> object:
        return round(self._device.air, 1), self.hvac_action

    @property
    @override
    def target_temperature(self) -> float:
        return self._device.target

    @property
    @override
    def current_temperature(self) -> float:
        return self._device.air

    @property
    @override
    def hvac_mode(self) -> HVACMode:
        return HVACMode.HEAT if self._device.on else HVACMode.OFF

    @property
    @override
    def hvac_action(self) -> HVACAction:
        return HVACAction.HEATING if self._device.power() else HVACAction.IDLE

    @override
    async def async_set_temperature(self, **kwargs: Any) -> None:
        self._command(kwargs["temperature"])

    @override
    async def async_set_hvac_mode(self, hvac_mode: HVACMode) -> None:
        self._command(hvac_mode == HVACMode.HEAT, "on")


class _Weather(_Attribute, WeatherEntity):
    _attr_native_temperature_unit = "°C"
    _attr_condition = "cloudy"
    _attr_supported_features = WeatherEntityFeature.FORECAST_HOURLY

    @property
    @override
    def native_temperature(self) -> float:
        return float(self._get())

    @override
    async def async_forecast_hourly(self) -> list[Forecast]:
        hours = self._house.forecasts.outdoor(self._device.minute)
        return [Forecast(datetime=start, native_temperature=value) for start, value in hours]


class House:
    """The entities of a world. `commands` counts the calls that each control has had."""

    def __init__(self, hass: HomeAssistant, world: World) -> None:
        self._hass, self._world = hass, world
        self.forecasts = Forecasts(world.home)
        self.commands: Counter[str] = Counter()
        # One context for all readings spares making an id for each.
        self._publish = partial(hass.states.async_set, context=Context())
        self._measuring: list[_Attribute] = []
        if world.building:
            self._measuring = [
                _Thermostat(self, "climate.heat_pump", world.building, "target"),
                _Weather(self, "weather.outside", world, "outdoor"),
            ]
        # The meter comes last, as if all were read at once.
        names = _POWER_SENSORS | {name: name for name in (*world.machines, "grid")}
        powers = world.powers()
        self._power_sensors = [(x, f"sensor.{names[x]}_power") for x in names if x in powers]

    def _controls(self) -> list[Entity]:
        world = self._world
        controls: list[Entity] = []
        if battery := world.battery:
            watts = battery.most_kw * 1000
            controls.append(_InverterMode(self, "select.inverter_mode", battery, "mode"))
            controls += [
                _Number(self, f"number.inverter_{name}", battery, key).ranging(least, watts, "W")
                for name, key, least in (
                    ("power", "manual_kw", -watts),
                    ("charge_limit", "charge_limit_kw", 0),
                    ("discharge_limit", "discharge_limit_kw", 0),
                )
            ]
        if car := world.car:
            current = _Number(self, CHARGER_CURRENT, car, "amps")
            controls.append(_Switch(self, "switch.charger", car, "on"))
            controls.append(current.ranging(car.LEAST_AMPS, car.MOST_AMPS, "A"))
        if world.tank:
            controls.append(_Switch(self, "switch.boiler", world.tank, "on"))
        return controls + [_Switch(self, f"switch.{x}", y, "on") for x, y in world.machines.items()]

    async def async_add_entities(self) -> None:
        for entity in (*self._controls(), *self._measuring):
            domain = entity.entity_id.split(".")[0]
            await async_setup_component(self._hass, domain, {})
            await self._hass.data[domain].async_add_entities([entity])

    def publish_readings(self) -> None:
        world, publish = self._world, self._publish
        kw = world.powers()
        if battery := world.battery:
            percent = round(100 * battery.stored / battery.capacity)
            publish("sensor.inverter_soc", str(percent), _CHARGE)
            publish("sensor.inverter_output", str(round(-1000 * kw["battery"])), _POWER)
        if car := world.car:
            publish("sensor.vehicle_soc", str(int(100 * car.stored / car.capacity + 1e-6)), _CHARGE)
            publish("binary_sensor.charger_cable", "on" if car.plugged else "off")
        if world.tank:
            publish("sensor.boiler_temperature", f"{world.tank.sensor:.1f}", _TEMPERATURE)
        self._publish_entities()
        for key, entity_id in self._power_sensors:
            publish(entity_id, str(round(1000 * kw[key])), _POWER)

    def _publish_entities(self) -> None:
        """Report the thermostat and the weather. Only a new reading needs the entity's own work."""
        for entity in self._measuring:
            state, reading = self._hass.states.get(entity.entity_id), entity.reading
            if state and reading == entity.published:
                self._publish(entity.entity_id, state.state, state.attributes)
            else:
                entity.async_write_ha_state()

    def publish_forecasts(self) -> None:
        home, minute, publish = self._world.home, self._world.minute, self._hass.states.async_set
        unit = {"unit_of_measurement": f"{self._hass.config.currency}/kWh"}
        for side, prices in (("import", home.buy), ("export", home.sell)):
            attributes = {"prices": self.forecasts.prices(side, minute), **unit}
            publish(f"sensor.{side}_price", str(round(float(prices[minute]), 5)), attributes)
        publish("sensor.roof_forecast", "0", {"watts": self.forecasts.solar_watts(minute)})
