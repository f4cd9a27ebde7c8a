"""Whatever the form accepts is delivered whole, once, inside its window."""

import random
from contextlib import suppress
from itertools import pairwise

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.util import dt as dt_util

from tests.household import BERLIN, HOUR, MINUTE, at, cheap
from tests.planner.scenarios import maybe


def random_appliance(rng, earliest):
    kind, minutes = rng.choice(["cycle", "interruptible", "flexible"]), rng.randint(7, 200)
    opens = earliest + rng.randint(3, 200) * MINUTE
    closes = opens + (minutes + rng.choice([0, 4, 25, 100, 300])) * MINUTE
    run = {"kind": kind, "advanced": {}}
    if kind == "flexible":
        run |= {
            "power_kw": 3,
            "energy_kwh": minutes / 20 - 1e-9,
            "power": rng.choice([{}, {"min_kw": 1.4}]),
        }
    else:
        run["minutes"] = minutes
    if kind == "interruptible":
        rules = {"min_on_minutes": min(minutes, 35), "min_off_minutes": 20, "max_starts": 2}
        run["advanced"] = {key: value for key, value in rules.items() if rng.random() < 0.5}
    return run, minutes, opens, closes


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
async def test_a_random_home(house, seed):
    rng = random.Random(seed)
    house.freezer.move_to(start := at("03:00") + rng.uniform(0, 1200) * MINUTE)

    def new_prices():
        house.list_prices(at("00:00"), [round(rng.uniform(-0.05, 0.4), 3) for _ in range(192)], 15)

    new_prices()
    await house.set_up(
        ("entity", {"entity_id": "sensor.price"}), goal=rng.choice(["cheapest", "balanced"])
    )
    await house.set_options(slot_minutes=rng.choice(["5", "15", "15", "30", "60"]))
    appliances = {
        f"plug{i}": random_appliance(rng, start.replace(second=0, microsecond=0)) for i in range(3)
    }
    for plug, (run, _, opens, closes) in appliances.items():
        window = [f"{moment.astimezone(BERLIN):%H:%M}" for moment in (opens, closes)]
        day = f"{opens.astimezone(BERLIN):%a}".lower()
        await house.add("other", window, {"switch": f"switch.{plug}"}, days=[day], **run)

    while dt_util.utcnow() < max(closes for *_, closes in appliances.values()) + MINUTE:
        assert house.state("sensor.home_plan_status") in ("optimal", "unproven"), house.attributes(
            "sensor.home_plan_status"
        )
        await house.wait(rng.uniform(1, 70))
        if rng.random() < 0.3:
            await house.restart(minutes=0.01)
        else:
            new_prices()
        await house.wait()

    for plug, (run, minutes, opens, closes) in appliances.items():
        times, rules, case = (
            house.on_times(plug),
            run["advanced"],
            (run, opens, closes, house.on_times(plug)),
        )
        assert house.outcomes(plug) == ["done"], case
        assert opens <= times[0][0] <= times[-1][1] <= closes + MINUTE, case
        assert len(times) <= (1 if run["kind"] == "cycle" else rules.get("max_starts", 99)), case
        assert all(
            off - on >= (rules.get("min_on_minutes", 0) - 2) * MINUTE for on, off in times
        ), case
        assert all(
            b[0] - a[1] >= (rules.get("min_off_minutes", 0) - 2) * MINUTE
            for a, b in pairwise(times)
        ), case
        (ended,) = (event.data for event in house.ended if event.data["appliance"] == plug)
        delivered = ended["energy_kwh"] * 20 if run["kind"] == "flexible" else ended["minutes"]
        assert delivered == pytest.approx(minutes, abs=1), case


async def add_everything(house, rng):
    """Every feature at once, in combinations that nobody thought of."""
    for name, state, unit in (("soc", 50, "%"), ("meter", 400, "W"), ("plug", 900, "W")):
        house.hass.states.async_set(f"sensor.{name}", state, {"unit_of_measurement": unit})
    await house.set_up(
        cheap("23:00", "04:30"),
        goal=rng.choice(["cheapest", "balanced"]),
        meter="sensor.meter",
        limit_kw=rng.choice([4, 9]),
    )
    await house.set_options(
        slot_minutes=rng.choice(["15", "30", "60"]), **maybe(rng, below_habit_peak=True, ramp_kw=3)
    )
    capacity = rng.choice(
        [{"price_per_kw": 3}, {"steps": [{"from_kw": 3, "fee": 9}], "top_days": 3}]
    )
    tiers = {"steps": [{"above_kwh": 15, "surcharge": 0.05}], "per": "day"}
    await house.reconfigure("charges", maybe(rng, capacity=capacity, tiers=tiers))
    if rng.random() < 0.4:
        await house.subentry_flow(
            {"soc_sensor": "sensor.soc", **maybe(rng, export=False)}, kind="battery"
        )
    await house.add(
        "washer", device=maybe(rng, power_sensor="sensor.plug"), **maybe(rng, 0.5, repeat="daily")
    )
    washer = house.subentry("Washer").subentry_id
    await house.add(
        "dryer",
        order={"after": washer, **maybe(rng, max_wait_minutes=20)},
        advanced=maybe(rng, carry_on=True),
    )
    await house.add(
        "water_heater",
        order=maybe(rng, not_with=[washer]),
        advanced=maybe(rng, max_off_minutes=150, usual_start="05:00"),
    )
    await house.add("car", power=maybe(rng, 0.5, min_kw=1.4))
    await house.add(
        "other",
        ("10:20", "23:10"),
        kind="dimmable",
        dim_cost=0.2,
        power={"min_kw": rng.choice([0, 0.4])},
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
async def test_no_sequence_of_wishes_breaks_planning(house, caplog, seed):
    rng = random.Random(seed)
    house.freezer.move_to(
        rng.choice([at("12:00", 27, 3), at("12:00", 30, 10)]) + rng.uniform(0, 12) * HOUR
    )
    await add_everything(house, rng)
    for _ in range(14):
        plug = rng.choice(["washer", "dryer", "water_heater", "car", "other"])
        wish = rng.choice(
            ["request_run", "request_run", "run_now", "skip", "hand", "deadline", "mode"]
        )
        with suppress(ServiceValidationError):
            if wish == "hand":
                house.set_plug(plug, rng.choice(["on", "off", "unavailable"]))
            elif wish == "deadline":
                await house.call(
                    "plateau.request_run",
                    f"switch.{plug}",
                    deadline=dt_util.utcnow() + rng.uniform(0.1, 70) * HOUR,
                )
            elif wish == "mode":
                await house.select(f"{plug}_mode", rng.choice(["on", "off", "automatic"]))
            else:
                await house.press(f"{plug}_{wish}")
        await house.wait(rng.uniform(0.1, 90))
        assert (await house.plan())["status"] not in ("fallback", "failed")
    assert not [
        r for r in caplog.records if r.levelname == "ERROR" or "plain one" in r.getMessage()
    ]
