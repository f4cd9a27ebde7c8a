"""The replays' names for the harness stay in step with it and with the forms."""

import pytest

from tests.reports.harness import METER, Car, House, at, rates


@pytest.mark.slow
async def test_a_car_is_charged_at_the_current_that_plateau_writes(make_home):
    house = await make_home(House)
    await house.set_up(rates(0.3, ("12:15", "12:45", 0.1)), meter=METER, limit_kw=4.1)
    await house.set_options(slot_minutes="15")
    car = Car(house, soc=78, amps=True)
    await car.add(window=("12:00", "15:00"))
    car.plugged = True
    await house.until(at("13:00"))
    assert car.soc == pytest.approx(80, abs=0.5)
    assert house.imported(at("12:00"), at("12:15")) == pytest.approx(0.1, abs=0.01)
    assert min(amps for _, _, amps in house.writes) <= 16
