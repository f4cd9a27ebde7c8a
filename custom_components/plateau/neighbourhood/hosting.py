"""The neighbourhoods that this Home Assistant hosts."""

import asyncio
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ..const import CONF_TOKEN_HASH, DOMAIN, SUBENTRY_INVITATION
from ..entry import read_membership
from ..planner.arrays import Series
from ..scheduling.snapshot import SharedConnection
from ..settings.home import Membership
from ..timeline import DAY, HOUR, STEP, TimeGrid, floor_time
from .hub import Hub
from .protocol import Answer, Report
from .rate_limiter import RateLimiter

MAX_INVITATIONS = 250
_HOSTS: HassKey[dict[str, Host]] = HassKey(f"{DOMAIN}_hosts")


@dataclass(frozen=True, eq=False)
class LocalPlan:
    """The draw of a home in this Home Assistant, and the draw that it needs."""

    grid: TimeGrid
    kw: Series
    wished_kw: Series


def signal(host_id: str) -> str:
    """Return the signal that tells a neighbourhood's local homes of a change."""
    return f"{DOMAIN}_neighbourhood_{host_id}"


class Host:
    """A hosted neighbourhood. It outlives a reload of its home, so that members notice nothing."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, settings: Membership) -> None:
        self._hass = hass
        self._hub = Hub(dt_util.utcnow())
        self._paces: dict[str, RateLimiter] = {}
        self.entry = entry
        self.settings = settings
        self.local_plans: dict[str, LocalPlan] = {}
        # Local homes plan one at a time, or two could take the same room under the limit.
        self.planning = asyncio.Lock()

    @property
    def invited(self) -> dict[str, str]:
        """Return the name of each invitation, by its token's hash."""
        invitations = self.entry.get_subentries_of_type(SUBENTRY_INVITATION)
        own = (x for x in invitations if x.data["host_id"] == self.settings.id)
        return {x.data[CONF_TOKEN_HASH]: x.title for x in own}

    @property
    def _local(self) -> dict[str, str]:
        """Return the name of each home here that is a member, by its entry's id."""
        entries = self._hass.config_entries.async_entries(DOMAIN, include_disabled=False)
        return {
            entry.entry_id: entry.title
            for entry in entries
            if (member := read_membership(entry))
            and self.settings.id in (member.id, member.host_id)
        }

    @property
    def present(self) -> list[str]:
        """Return the names of the members that have been heard from."""
        names = self._local | self.invited
        return sorted(names[key] for key in self._hub.members if key in names)

    def has_heard_from(self, member: str) -> bool:
        return member in self._hub.members

    def admits(self, member: str) -> bool:
        """Count a request, and return whether it is within the member's rate."""
        pace = self._paces.setdefault(member, RateLimiter(30, timedelta(seconds=1)))
        return pace.take(dt_util.utcnow())

    def exchange(self, member: str, report: Report) -> Answer:
        revision = self._hub.revision
        self._hub.keep_only(self._local.keys() | self.invited.keys())
        answer = self._hub.exchange(member, report, dt_util.utcnow(), self.settings.limit_kw)
        if self._hub.revision != revision:
            async_dispatcher_send(self._hass, signal(self.settings.id))
        return answer

    def shared_connection(self, member: str) -> SharedConnection | None:
        """Return the other local homes, if a meter or a limit ties them to this one."""
        settings = self.settings
        if not settings.limit_kw and not settings.shared_meter:
            return None
        others = self._local.keys() & self._hub.members.keys() - {member}
        plans = [plan for key, plan in self.local_plans.items() if key in others]
        start = floor_time(dt_util.utcnow(), HOUR) - HOUR
        grid = TimeGrid(start, STEP, (2 * DAY + 3 * HOUR) // STEP)
        zero = np.zeros(grid.count)
        return SharedConnection(
            grid=grid,
            kw=sum((grid.steps(x.grid, x.kw)[:, 0] for x in plans), zero),
            wished_kw=sum((grid.steps(x.grid, x.wished_kw)[:, 0] for x in plans), zero),
            limit_kw=settings.limit_kw,
            shared_meter=settings.shared_meter,
        )


@callback
def async_hosts(hass: HomeAssistant) -> dict[str, Host]:
    """Return the hosted neighbourhoods as they are set up now, by their id."""
    before = hass.data.get(_HOSTS, {})
    hosts = hass.data[_HOSTS] = {}
    for entry in hass.config_entries.async_entries(DOMAIN):
        if (settings := read_membership(entry)) and settings.hosts:
            host = hosts[settings.id] = before.get(settings.id) or Host(hass, entry, settings)
            host.settings = settings
    return hosts


@callback
def async_drop_void_invitations(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Remove the invitations to a neighbourhood that no longer exists."""
    membership = read_membership(entry)
    for invitation in entry.get_subentries_of_type(SUBENTRY_INVITATION):
        if membership is None or invitation.data["host_id"] != membership.id:
            hass.config_entries.async_remove_subentry(entry, invitation.subentry_id)
