"""Sets up Plateau for the simulated home."""

from .client import Client, Data, wait_for

_ALL_DAY = {"not_before": "00:00", "finish_by": "00:00"}
_APPLIANCES: dict[str, Data] = {
    "dishwasher": {"repeat": "daily"},
    "washer": {},
    "water_heater": {},
    "pool_pump": {**_ALL_DAY, "control": "automation"},
    "car": {"repeat": "daily"},
}


def set_up_plateau(client: Client) -> None:
    """Add the home and its appliances, and start a wash so that there is something to see."""
    entry_id = client.add_home(
        {"name": "Home", "meter": "sensor.house_power", "limit_kw": 9, "goal": "balanced"},
        {"next_step_id": "entity"},
        {"entity_id": "sensor.electricity_price"},
        {},
    )
    for preset, run in _APPLIANCES.items():
        plug = {"switch": f"switch.{preset}_plug", "power_sensor": f"sensor.{preset}_plug_power"}
        client.add_to_home(entry_id, "appliance", {"preset": preset, **plug}, run)
    wait_for(lambda: client.state("sensor.car_state") in ("scheduled", "running"), 120, "a plan")
    client.call("button.press", entity_id="button.washer_run_now")
    client.call("plateau.replan")
