"""The test harness: fake plugs and a clock around the real integration."""

import asyncio
from contextlib import nullcontext
from datetime import UTC, datetime, timedelta
from unittest.mock import patch
from zoneinfo import ZoneInfo

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_FINAL_WRITE, EVENT_HOMEASSISTANT_STOP
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from pytest_homeassistant_custom_component.common import (
    async_capture_events,
)

from tests import process

BERLIN = ZoneInfo("Europe/Berlin")
MINUTE = timedelta(minutes=1)
HOUR = timedelta(hours=1)


def at(clock, day=11, month=1, year=2027):
    """A local time; by default on Monday 11 January 2027."""
    hour, minute = map(int, clock.split(":"))
    return datetime(year, month, day, hour, minute, tzinfo=BERLIN).astimezone(UTC)


START = at("12:00")
FLAT = ("flat", {"price": 0.3})


def cheap(start, end, price=0.1):
    periods = [{"start": start, "end": end, "price": price}]
    return "time_of_use", {"periods": periods, "price": 0.3}


def within(times, start, end):
    return [(on, off) for on, off in times if start <= on and off <= end]


def refusal(step):
    """The one error of a form, at whichever field it stands."""
    (key,) = set(step["errors"].values())
    return key


class Household:
    def __init__(self, hass, freezer):
        self.hass = hass
        self.freezer = freezer
        self.entry = None
        self.commands = []
        self.deaf = set()
        self._changes = {}

    async def prepare(self):
        hass = self.hass
        await async_setup_component(hass, "homeassistant", {})
        # Before their actions are faked, since setting up registers the real ones.
        for domain in ("number", "switch"):
            await async_setup_component(hass, domain, {})
        for service in ("turn_on", "turn_off"):
            hass.services.async_register("switch", service, self._command)
        self.started = async_capture_events(hass, "plateau_run_started")
        self.ended = async_capture_events(hass, "plateau_run_ended")

    async def _command(self, call):
        targets = call.data["entity_id"]
        for entity_id in [targets] if isinstance(targets, str) else targets:
            plug, state = entity_id.removeprefix("switch."), call.service.removeprefix("turn_")
            if plug not in self._changes:
                entity = self.hass.data["switch"].get_entity(entity_id)
                await getattr(entity, f"async_{call.service}")()
                continue
            self.commands.append((plug, state))
            if plug not in self.deaf:
                self.set_plug(plug, state)

    def set_plug(self, plug, state):
        self.hass.states.async_set(f"switch.{plug}", state)
        changes = self._changes.setdefault(plug, [])
        if state in ("on", "off") and (state == "on") != len(changes) % 2:
            changes.append(dt_util.utcnow())

    def on_times(self, plug):
        """When a plug was on, to the minute."""
        changes = [(t + MINUTE / 2).replace(second=0, microsecond=0) for t in self._changes[plug]]
        return list(zip(changes[::2], [*changes[1::2], None], strict=False))

    def minutes_on(self, plug):
        return sum((end - start) / MINUTE for start, end in self.on_times(plug))

    def state(self, entity_id):
        return self.hass.states.get(entity_id).state

    def attributes(self, entity_id):
        return self.hass.states.get(entity_id).attributes

    @property
    def ledger(self):
        return self.entry.runtime_data.controller.ledger

    def outcomes(self, appliance):
        return [e.data["outcome"] for e in self.ended if e.data["appliance"] == appliance]

    def issues(self):
        issues = ir.async_get(self.hass).issues.values()
        return {issue.translation_key: issue for issue in issues if issue.domain == "plateau"}

    def repairs_about(self, name):
        """The repairs that name a device, or one of its entities."""
        issues = (x for x in ir.async_get(self.hass).issues.values() if x.domain == "plateau")
        return [x for x in issues if name in str(x.translation_placeholders).lower()]

    async def settle(self):
        await self.hass.async_block_till_done(wait_background_tasks=True)

    async def until(self, moment):
        """Move the clock from timer to timer."""
        loop = self.hass.loop
        await self.settle()
        while (left := (moment - dt_util.utcnow()).total_seconds()) > 0:
            timers = [t.when() - loop.time() for t in loop._scheduled if not t.cancelled()]
            self.freezer.tick(max(min([left, *timers]), 0) + 0.001)
            # The loop's clock is frozen too, so it now runs the timers that are due.
            await asyncio.sleep(0)
            await self.settle()

    async def wait(self, minutes=0.1):
        await self.until(dt_util.utcnow() + minutes * MINUTE)

    async def fill(self, manager, step, *forms):
        for form in forms:
            assert not step.get("errors"), step
            step = await manager.async_configure(step["flow_id"], form)
        await self.settle()
        return step

    async def home_flow(self, *forms):
        manager = self.hass.config_entries.flow
        step = await manager.async_init("plateau", context={"source": "user"})
        return await self.fill(manager, step, *forms)

    async def set_up(self, tariff=FLAT, **home):
        kind, prices = tariff
        form = {"name": "Home", "goal": "cheapest", **home}
        preview = [{}] if kind in ("entity", "integration") else []
        step = await self.home_flow(form, {"next_step_id": kind}, prices, *preview)
        assert step["type"] == "create_entry", step
        self.entry = step["result"]

    async def reconfigure(self, menu, *forms):
        manager = self.hass.config_entries.flow
        context = {"source": "reconfigure", "entry_id": self.entry.entry_id}
        step = await manager.async_init("plateau", context=context)
        return await self.fill(manager, step, {"next_step_id": menu}, *forms)

    async def set_options(self, **options):
        manager = self.hass.config_entries.options
        step = await manager.async_init(self.entry.entry_id)
        return await self.fill(manager, step, {"part": "planning"}, options)

    def subentry(self, name):
        return next(sub for sub in self.entry.subentries.values() if sub.title == name)

    async def subentry_flow(self, *forms, kind="appliance", change=None):
        manager, context = self.hass.config_entries.subentries, {"source": "user"}
        if change:
            context = {"source": "reconfigure", "subentry_id": self.subentry(change).subentry_id}
        step = await manager.async_init((self.entry.entry_id, kind), context=context)
        return await self.fill(manager, step, *forms)

    async def add(self, preset, window=None, device=None, **run):
        """Add an appliance on a plug named after its preset."""
        device = {"switch": f"switch.{preset}", "preset": preset, **(device or {})}
        if (plug := device["switch"].removeprefix("switch.")) not in self._changes:
            self.set_plug(plug, "off")
        if window:
            run["not_before"], run["finish_by"] = window
        kind = [{"kind": run.pop("kind")}] if preset == "other" else []
        step = await self.subentry_flow(device, *kind, run)
        assert step["type"] == "create_entry", step

    async def change(self, name, device=None, **run):
        data = self.subentry(name).data
        first = {"name": name, "switch": data["switch"], "preset": data["preset"], **(device or {})}
        step = await self.subentry_flow(first, run, change=name)
        assert step["type"] == "abort", step

    async def call(self, action, entity_id=None, **data):
        if entity_id:
            data["entity_id"] = entity_id
        await self.hass.services.async_call(*action.split("."), data, blocking=True)
        await self.wait()

    async def press(self, button):
        await self.call("button.press", f"button.{button}")

    async def select(self, select, option):
        await self.call("select.select_option", f"select.{select}", option=option)

    async def ask(self, action, **data):
        return await self.hass.services.async_call(
            "plateau", action, data, blocking=True, return_response=True
        )

    async def plan(self):
        return await self.ask("get_plan")

    async def stop(self):
        for entry in self.hass.config_entries.async_entries("plateau"):
            if entry.state is ConfigEntryState.LOADED:
                assert await self.hass.config_entries.async_unload(entry.entry_id)

    async def start(self):
        # The web server outlives a crash here, and has Plateau's routes already.
        with patch.object(self.hass.http, "register_view") if self.hass.http else nullcontext():
            assert await self.hass.config_entries.async_setup(self.entry.entry_id)
        await self.settle()

    async def crash(self):
        """Lose power: nothing more is sent, and only what was on disk is left."""
        heard = len(self.started), len(self.ended)
        await process.kill(self.hass)
        del self.started[heard[0] :], self.ended[heard[1] :]

    async def shut_down(self):
        """Stop in Home Assistant's order, in which devices are cut off after the shutdown jobs."""
        await process.run_shutdown_jobs(self.hass)
        with process.disconnected():
            await process.tell_plateau(self.hass, EVENT_HOMEASSISTANT_STOP)
            await process.tell_plateau(self.hass, EVENT_HOMEASSISTANT_FINAL_WRITE)
        await self.crash()

    async def reload(self):
        loaded = await self.hass.config_entries.async_reload(self.entry.entry_id)
        await self.settle()
        return loaded

    async def delete(self, name):
        self.hass.config_entries.async_remove_subentry(self.entry, self.subentry(name).subentry_id)
        await self.settle()

    async def restart(self, minutes=2):
        await self.stop()
        await self.wait(minutes)
        await self.start()

    def list_prices(self, start, prices, minutes=60, unit="EUR/kWh", entity_id="sensor.price"):
        entries = [
            {"start": (start + i * minutes * MINUTE).isoformat(), "price": price}
            for i, price in enumerate(prices)
        ]
        attributes = {"prices": entries, "unit_of_measurement": unit}
        self.hass.states.async_set(entity_id, prices[0], attributes)
