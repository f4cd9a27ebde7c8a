from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
)


async def test_a_long_plan_stays_out_of_the_recorder(recorder_mock, house, caplog):
    await house.set_up()
    await house.set_options(horizon_hours=48)
    for number in range(10):
        name = f"Pump {number} " + "x" * 90
        await house.add("pool_pump", device={"name": name, "switch": f"switch.plug_{number}"})
    await async_wait_recording_done(house.hass)
    state = house.hass.states.get("sensor.home_planned_schedule")
    assert len(state.attributes["runs"]) >= 20
    assert "runs" in state.state_info["unrecorded_attributes"]
    assert "exceed maximum size" not in caplog.text
