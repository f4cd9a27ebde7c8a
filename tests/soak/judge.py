"""Holds each day's runs to what the devices really did."""

from itertools import pairwise

from tests.household import HOUR, MINUTE, at
from tests.soak.faulty_home import WINDOWS
from tests.world import DAY

MINUTES = {"dishwasher": 110, "washer": 90, "water_heater": 180, "pool_pump": 240}
OVERRIDE = 60 * MINUTE
DONE, IMPOSSIBLE = "whole", "short by faults"


def window(plug, day):
    opens, closes = (at(clock, day.day, day.month) for clock in WINDOWS[plug])
    after = day + DAY
    return opens, closes if closes > opens else at(WINDOWS[plug][1], after.day, after.month)


def judge(world, plug, day):
    """Return how a day's run went, or raise AssertionError."""
    check = {"dishwasher": programme, "washer": programme, "car": car, "dryer": dryer}
    return check.get(plug, run_time)(world, plug, day)


def outcomes(world, plug, start, end):
    name = plug.replace("_", " ").capitalize()
    ended = (x for x in world.ended if x.data["appliance"] == name and start <= x.time_fired < end)
    return [x.data["outcome"] for x in ended]


def programme(world, plug, day):
    opens, closes = window(plug, day)
    times = [(on, off) for on, off in world.real[plug] if opens - MINUTE <= on < closes]
    minutes = sum((off - on) / MINUTE for on, off in times)
    assert len(times) <= 1, ("doubled", times)
    assert not times or minutes >= MINUTES[plug] - 0.1, ("cut", times)
    last_chance = closes - 120 * MINUTE if plug == "dishwasher" else closes - 90 * MINUTE
    assert times or world.fault_minutes(plug, last_chance - HOUR, last_chance + MINUTE), "missed"
    return DONE if times else IMPOSSIBLE


def run_time(world, plug, day):
    opens, closes = window(plug, day)
    if hands := [x for x in world.hands[plug] if opens - 13 * HOUR < x[0] < closes]:
        return overridden(world, plug, opens, closes, hands)
    times = [(on, off) for on, off in world.real[plug] if opens - MINUTE <= on < closes]
    minutes = sum((off - on) / MINUTE for on, off in times)
    lost = world.fault_minutes(plug, opens, closes + HOUR)
    assert minutes <= MINUTES[plug] + lost + 1, ("doubled", times)
    # A car that is out of reach keeps its share of the connection.
    lost += sum(
        (min(b, closes) - max(a, opens)) / MINUTE
        for a, b in world.car_outages
        if a < closes and b > opens
    )
    rest = 30 * (plug == "pool_pump" and lost > 0)
    assert minutes >= MINUTES[plug] - 1 - lost - rest, ("missed", times)
    if minutes < MINUTES[plug] - 1:
        faulty_end = world.fault_minutes(plug, closes - MINUTE, closes)
        assert times[-1][1] > closes - 31 * MINUTE or faulty_end, ("gave up early", times)
        return IMPOSSIBLE
    if plug == "pool_pump":
        # Only the remainder of a run that a fault has shifted can be shorter.
        whole = times[:-1] if lost else times
        assert all(off - on >= 59 * MINUTE for on, off in whole), ("short run", times)
        assert all(b[0] - a[1] >= 29 * MINUTE for a, b in pairwise(times)), ("short pause", times)
    return DONE


def overridden(world, plug, opens, closes, hands):
    """A person's switching stands for its hour, then ends, and the run still gets its time."""
    now, since = closes + 6 * HOUR, opens - 12 * HOUR
    times = [(on, off or now) for on, off in world.real[plug] if (off or now) > since - HOUR]
    edges = [edge for both in times for edge in both]
    by_hand = {moment for moment, *_ in world.hands[plug]}
    for moment, _, seen in hands:
        # A command that was lost may be obeyed late, and looks just the same.
        clear = seen and not world.fault_minutes(plug, moment - 3 * MINUTE, moment + MINUTE / 60)
        undone = [x for x in edges if moment < x < moment + OVERRIDE - MINUTE and x not in by_hand]
        assert not (clear and undone), ("override not respected", moment, undone)
    minutes = sum(max(0, (min(off, closes) - max(on, since)) / MINUTE) for on, off in times)
    lost = world.fault_minutes(plug, since, closes + HOUR)
    on_by_hand = 60 * sum(on for _, on, _ in hands)
    assert minutes <= MINUTES[plug] + on_by_hand + lost + 1, ("doubled", hands, times)
    if minutes >= MINUTES[plug] - 1:
        return f"{DONE}, with a manual override"
    taken = 60 * sum(not on for _, on, _ in hands) + lost
    assert minutes >= MINUTES[plug] - 1 - taken - 30 * (plug == "pool_pump"), (
        "missed",
        hands,
        times,
    )
    last = max(
        [off for on, off in times if on < closes] + [x + OVERRIDE for x, on, _ in hands if not on]
    )
    faulty_end = world.fault_minutes(plug, closes - MINUTE, closes)
    assert last > closes - 31 * MINUTE or faulty_end, ("gave up early", hands, times)
    assert "done" not in outcomes(world, plug, opens, closes + HOUR) or lost, "done, and short"
    return "short by a manual override"


def car(world, plug, day):
    night, (_, closes) = world.nights[day], window(plug, day)
    said = outcomes(world, plug, night.arrived, closes + 20 * MINUTE)
    lost = world.fault_minutes(plug, night.arrived, closes)
    per_minute = night.takes_kw * 0.9 / 60 / 60 * 100
    # Readings that are 15 minutes late, and come every 5, let it go on for that long.
    assert night.left_with <= max(80, night.came_with) + 1 + (20 + lost) * per_minute, (
        "over",
        night,
    )
    assert "done" not in said or night.left_with >= 78, ("done, and short", night)
    assert night.commands <= 40, ("pestered", night)
    raised = [b[0] - a[0] for a, b in pairwise(world.car.writes[-30:]) if b[1] > a[1]]
    assert min(raised, default=HOUR) >= 5 * MINUTE, ("writes", night)
    if night.limit < 80 and night.came_with < 78:
        assert night.left_with >= night.limit - 0.1 - lost * per_minute, ("missed", night)
        return "car at its own limit, and reported"
    assert night.left_with >= 78.9 - lost * per_minute, ("missed", night)
    assert said or lost, ("no outcome", night)
    return DONE if night.left_with >= 78.9 else IMPOSSIBLE


def dryer(world, plug, day):
    (loaded, minutes), (opens, closes) = world.loads[day], window(plug, day)
    starts = [x for x in world.dryer.programmes if loaded <= x < closes + HOUR]
    said = [x for x in outcomes(world, plug, loaded, closes + 6 * HOUR) if x != "cancelled"]
    assert len(starts) <= 1, ("doubled", starts)
    if not starts:
        assert world.fault_minutes(plug, closes - 100 * MINUTE, closes - 75 * MINUTE), "missed"
        assert "done" not in said, "done, and not run"
        return IMPOSSIBLE
    assert opens <= starts[0] <= closes - 75 * MINUTE + MINUTE / 60, ("outside its window", starts)
    end = starts[0] + minutes * MINUTE
    assert not {*outcomes(world, plug, loaded, end)} - {"cancelled"}, ("ended too soon", starts)
    assert set(said) == {"done"}, (said, starts)
    return DONE
