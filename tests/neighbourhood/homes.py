"""Several homes in one Home Assistant."""

from tests.household import cheap

NIGHT = cheap("00:00", "06:00")


async def add_home(house, name, tariff=NIGHT, window=("20:00", "06:00"), minutes=120, **home):
    """Add a home with a 2 kW heater, whose plug and appliance are named after it."""
    await house.set_up(tariff, name=name, **home)
    device = {"switch": f"switch.{name.lower()}", "name": f"{name} heater"}
    await house.add("water_heater", window, device, minutes=minutes)
    return house.entry


async def enter(house, way, **form):
    step = await house.subentry_flow({"next_step_id": way}, form, kind="neighbourhood")
    assert step["type"] == "create_entry", step
    await house.wait(1)


async def invite(house, name="Next door", address="https://host.example"):
    step = await house.subentry_flow({"name": name, "address": address}, kind="invitation")
    return step["description_placeholders"]["invitation"]


def overlap_minutes(house, one, other):
    return sum(
        max(0, (min(b, d) - max(a, c)).total_seconds() / 60)
        for a, b in house.on_times(one)
        for c, d in house.on_times(other)
    )
