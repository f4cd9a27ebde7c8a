"""The reason on an appliance's state sensor, held against what the plan really does."""

from tests.household import FLAT, at, cheap
from tests.neighbourhood.homes import add_home, enter

DAILY = {"repeat": "daily"}


def reason(house, name):
    return house.attributes(f"sensor.{name}_state")["reason"]


async def test_cheaper_than_the_usual_time_and_waiting_for_another(house):
    await house.set_up(cheap("13:00", "16:00"))
    await house.add("washer", advanced={"usual_start": "19:00"}, **DAILY)
    order = {"after": house.subentry("Washer").subentry_id}
    await house.add("dryer", advanced={"usual_start": "20:30"}, order=order, **DAILY)
    assert reason(house, "washer") == "0.18 EUR cheaper than 19:00"
    assert reason(house, "dryer") == "0.48 EUR cheaper than 20:30; waits for Washer"
    await house.until(at("13:30"))
    await house.call("plateau.replan")
    assert reason(house, "washer") == "0.18 EUR cheaper than 19:00"


async def test_the_minute_of_a_request_is_not_named(house):
    await house.set_up(cheap("13:00", "16:00"))
    await house.add("washer", ("08:00", "20:00"))
    await house.wait(7)
    await house.press("washer_request_run")
    assert reason(house, "washer").endswith(" EUR cheaper than starting at once")


async def test_it_is_in_home_assistants_language(house, hass):
    await hass.config.async_update(language="de")
    await house.set_up(cheap("13:00", "16:00"))
    await house.add("washer", device={"name": "W {x}"}, advanced={"usual_start": "19:00"}, **DAILY)
    assert house.attributes("sensor.w_x_zustand")["reason"] == "0,18 EUR günstiger als um 19:00"


async def two_heaters(house, second=None, **home):
    await house.set_up(cheap("13:00", "14:00", 0.29), **home)
    await house.add("water_heater", ("13:00", "14:00"), minutes=60)
    order = {"order": {second: [house.subentry("Water heater").subentry_id]}} if second else {}
    await house.add("pool_pump", ("13:00", "16:00"), minutes=60, power_kw=2, **order)
    assert reason(house, "water_heater") == "Its window leaves no choice"
    return reason(house, "pool_pump")


async def test_the_limit_is_named(house):
    assert await two_heaters(house, limit_kw=3) == "A cheaper time would pass the power limit"


async def test_the_peak_is_named(house):
    assert await two_heaters(house, goal="balanced") == "Keeps the peak 2 kW lower"


async def test_another_appliance_is_named(house):
    assert await two_heaters(house, "not_with") == "Avoids Water heater"


async def test_the_neighbours_are_named(house):
    tariff = cheap("00:00", "02:00", 0.29)
    await add_home(house, "A", tariff, ("00:00", "02:00"))
    await enter(house, "host")
    await add_home(house, "B", tariff)
    await enter(house, "local")
    assert reason(house, "b_heater") == "Leaves a cheaper time to the neighbours"


async def test_the_sun_is_named(house):
    await house.set_up(FLAT)
    sun = " ".join("1000" if 14 <= hour < 18 else "0" for hour in range(24))
    await house.subentry_flow({"model": {"area_m2": 20, "irradiance": sun}}, kind="solar")
    await house.add("pool_pump")
    assert reason(house, "pool_pump") == "0.48 EUR cheaper than 12:00; 100% from your own solar"


async def test_the_battery_is_named_and_keeps_its_own_gain(house, hass):
    await house.set_up(cheap("13:00", "15:00"))
    hass.states.async_set("sensor.soc", 10, {"unit_of_measurement": "%"})
    await house.subentry_flow({"soc_sensor": "sensor.soc"}, kind="battery")
    await house.add("pool_pump", ("16:00", "20:00"), minutes=60, power_kw=0.5)
    assert reason(house, "pool_pump") == "100% from the battery"


async def test_plain_cases(house):
    await house.set_up(FLAT)
    await house.add("dishwasher", **DAILY)
    assert reason(house, "dishwasher") == "No allowed time is cheaper"
    await house.press("dishwasher_run_now")
    assert reason(house, "dishwasher") == "Started by hand"


async def test_estimates_and_shortfalls_are_owned_up_to(house):
    house.list_prices(at("12:00"), [0.3] * 6)
    await house.set_up(("entity", {"entity_id": "sensor.price"}))
    await house.add("car")
    await house.call("plateau.request_run", "switch.car", deadline="20:00", energy=37)
    assert reason(house, "car").endswith("120 minutes do not fit; prices are estimated")
