"""Homes in which a tank or a room has been learned already."""

from dataclasses import replace

import numpy as np
from homeassistant.util import dt as dt_util

from custom_components.plateau.devices.heat.state import RoomFit, RoomModel, TankFit, TankModel
from tests.household import BERLIN, MINUTE, cheap
from tests.world import DAY

NIGHTS = cheap("01:00", "05:00")


def price(moment, _=0):
    return 0.1 if 1 <= moment.astimezone(BERLIN).hour < 5 else 0.3


async def home(world, tariff=NIGHTS, **settings):
    world.beat = 5 * MINUTE
    await world.set_up(tariff, meter="sensor.meter", **settings)


async def teach(world, device, **of_tank):
    """Give it about what days of learning would, and keep that. Other tests see it learned."""
    record = world.ledger.heat_record(world.subentry(device.name).subentry_id)
    profile = np.array([getattr(device, "taps", {}).get(hour, 0) + 0.01 for hour in range(24)])
    tank = TankModel(
        full_c=61,
        usable_kwh=8,
        daily_kwh=7,
        daily_error_kwh=1,
        loss_per_hour=0.006,
        profile=(profile / profile.sum()).tolist(),
        **of_tank,
    )
    room = RoomModel(
        loss_kw_per_k=0.043,
        air_kwh_per_k=0.45,
        mass_hours=[6.0],
        mass_kw_per_k=[0.57],
        gains_kw=[0, 0, 0, 0.09, *[0] * 6],
        cop_slope=0.023,
    )
    if getattr(device, "sign", 1) < 0:
        room = replace(room, loss_kw_per_k=0.05)
    record.tank = TankFit(hours=200, model=tank)
    record.room = RoomFit(
        hours=200, model=room, is_validated=True, error_k=0.1, persistence_error_k=1
    )
    record.learned_at = dt_util.utcnow() + 30 * DAY
    await world.call("plateau.replan")
