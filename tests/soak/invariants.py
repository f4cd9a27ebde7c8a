"""What has to hold at all times in the whole home, by the devices' real state."""

from homeassistant.config_entries import ConfigEntryState
from homeassistant.util import dt as dt_util

from tests.household import HOUR, MINUTE

EVERY = 5 * MINUTE
# Time for a command that was lost to be repeated, and to show.
PATIENCE = 15 * MINUTE
LIMITS = ("charge_limit", "discharge_limit")


class Invariants:
    """Each spell of a breach is noted once."""

    def __init__(self, home):
        self.home, self._since, self._noted = home, {}, set()

    def watch(self):
        home = self.home
        home.at(dt_util.utcnow() + EVERY, self.watch)
        is_up = home.entry.state is ConfigEntryState.LOADED
        self._watch_inverter(is_up and home.inverter.reachable)
        self._watch_panels(is_up and home.roof.reachable)
        self._watch_heat(is_up)

    def _never(self, breach, is_so, details, longer_than=0 * MINUTE):
        if not is_so:
            self._since.pop(breach, None)
            self._noted.discard(breach)
            return
        since = self._since.setdefault(breach, now := dt_util.utcnow())
        if now - since >= longer_than and breach not in self._noted:
            self._noted.add(breach)
            self.home.expect(False, f"{breach}: {details}")

    @property
    def _is_inverter_free(self):
        set_to, owners = self.home.inverter.set_to, self.home.owners
        return set_to["mode"] == "auto" and all(set_to[x] == owners[x] for x in LIMITS)

    @property
    def _is_inverter_a_persons(self):
        return dt_util.utcnow() < self.home.inverter_set_at + HOUR - MINUTE

    def _watch_inverter(self, is_in_reach):
        home, set_to = self.home, self.home.inverter.set_to
        mode = home.state("sensor.inverter_mode") if is_in_reach else None
        self._never(
            "the battery is steered while Mode says self-consumption",
            mode == "self_consumption"
            and not (self._is_inverter_free or self._is_inverter_a_persons),
            set_to,
            PATIENCE,
        )
        self._never(
            "the battery is forced for longer than any plan needs",
            is_in_reach and set_to["mode"] == "manual",
            set_to,
            12 * HOUR,
        )
        self._never(
            "a battery's limit is neither its owner's nor zero",
            any(set_to[x] not in (0, home.owners[x]) for x in LIMITS),
            set_to,
        )
        self._never(
            "a person's mode was undone within the hour",
            self._is_inverter_a_persons and set_to["mode"] != "auto",
            set_to,
        )

    def _watch_panels(self, is_in_reach):
        home, limit = self.home, self.home.roof.limit_watts
        pays, owners = home.export_price(dt_util.utcnow()) > 0, home.owners["export_limit"]
        self._never("the export limit is not its owner's", limit not in (0, owners), limit)
        self._never("curtailed while export pays", is_in_reach and pays and not limit, 0, PATIENCE)
        exports = is_in_reach and not pays and limit and home.meter[-1][1] < -100
        can_plan = dt_util.utcnow() > home.solver_fails_until
        self._never("exporting at a negative price", exports and can_plan, limit, 3 * PATIENCE)

    def _watch_heat(self, is_up):
        boiler, setpoint = self.home.boiler, self.home.room.temperature
        self._never("the setpoint is outside the band", not 20 <= setpoint <= 22.5, setpoint)
        is_seen = is_up and boiler.reachable and not (boiler.deaf or boiler.frozen_at)
        is_cold = is_seen and boiler.layers[3] < 40 and not boiler.on
        self._never("the tank is cold and switched off", is_cold, boiler.layers[3], 2 * PATIENCE)

    def check_handed_back(self, when):
        """Every device that could be reached is as its owner had it."""
        home, now = self.home, dt_util.utcnow()
        inverter, roof, boiler, room = home.inverter, home.roof, home.boiler, home.room
        if inverter.reachable and not self._is_inverter_a_persons:
            is_free = self._is_inverter_free and inverter.set_to["power"] == 0
            home.expect(is_free, f"the inverter is at {inverter.set_to} {when}")
        if roof.reachable:
            is_owners = roof.limit_watts == home.owners["export_limit"]
            home.expect(is_owners, f"the export limit is {roof.limit_watts} {when}")
        if boiler.reachable and not boiler.deaf:
            home.expect(boiler.on, f"the tank is off {when}")
        if room.reachable and not (room.deaf or room.lag or now < home.room_set_at + 5 * HOUR):
            home.expect(room.temperature == 21, f"the room is set to {room.temperature} {when}")
