import pytest
from homeassistant.core import CoreState
from homeassistant.helpers import device_registry as dr
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry, async_mock_service

from custom_components.plateau.automations.files import async_install_blueprints
from tests.household import at, cheap


async def use(house, blueprint, **inputs):
    automation = {"use_blueprint": {"path": f"plateau/{blueprint}.yaml", "input": inputs}}
    assert await async_setup_component(house.hass, "automation", {"automation": [automation]})
    await house.settle()


@pytest.fixture
async def sent(house, hass):
    """The notifications about a dishwasher whose name is no template."""
    await house.set_up(cheap("02:00", "04:00"))
    await house.add("dishwasher", device={"name": "Dishes {{ 1 + 1 }}"})
    (app := MockConfigEntry(domain="phones")).add_to_hass(hass)
    phone = dr.async_get(hass).async_get_or_create(
        config_entry_id=app.entry_id, identifiers={("phones", "1")}, name="My Phone"
    )
    await use(house, "notify_run", appliance="sensor.dishes_1_1_state", phone=phone.id)
    yield async_mock_service(hass, "notify", "mobile_app_my_phone")
    await house.call("automation.turn_off", "all")


async def tap(house, notification, title):
    (action,) = (x["action"] for x in notification.data["data"]["actions"] if x["title"] == title)
    house.hass.bus.async_fire("mobile_app_notification_action", {"action": action})
    await house.wait()


@pytest.mark.slow
async def test_a_planned_run_is_announced_once_and_can_be_run_now(house, hass, sent):
    await house.press("dishes_1_1_request_run")
    await house.call("plateau.replan")
    await house.restart()
    hass.bus.async_fire("mobile_app_notification_action", {"action": "SOMETHING_ELSE"})
    (notification,) = sent
    assert notification.data["title"] == "Dishes {{ 1 + 1 }}, 02:00"
    assert notification.data["message"] == "0.24 EUR cheaper than 20:00."
    await tap(house, notification, "Run now")
    assert house.state("switch.dishwasher") == "on"


async def test_an_old_notification_touches_no_later_run(house, sent):
    await house.press("dishes_1_1_request_run")
    await tap(house, sent[0], "Skip")
    await house.press("dishes_1_1_request_run")
    await tap(house, sent[0], "Skip")
    assert house.outcomes("Dishes {{ 1 + 1 }}") == ["skipped"]
    assert (len(sent), house.state("sensor.dishes_1_1_state")) == (2, "scheduled")


async def test_the_night_is_quiet(house, sent):
    await house.until(at("06:30", day=12))
    await house.press("dishes_1_1_request_run")
    assert not sent
    await house.until(at("08:01", day=12))
    assert len(sent) == 1


async def drive_battery(house, **home):
    """Return the calls that the blueprint makes for a battery that is to charge from 13:00."""
    await house.set_up(cheap("13:00", "14:00"), **home)
    house.hass.states.async_set("sensor.soc", 50, {"unit_of_measurement": "%"})
    await house.subentry_flow({"soc_sensor": "sensor.soc"}, kind="battery")
    calls = async_mock_service(house.hass, "inverter", "set")
    actions = {
        mode: [{"action": "inverter.set", "data": {"mode": mode, "watts": "{{ watts }}"}}]
        for mode in ("charge", "discharge", "rest")
    }
    await use(house, "drive_battery", setpoint="sensor.battery_setpoint", **actions)
    return calls


@pytest.mark.slow
@pytest.mark.parametrize("watch_only", [True, False])
async def test_a_battery_rests_at_start_and_shutdown_unless_it_is_only_watched(
    house, hass, watch_only
):
    hass.set_state(CoreState.not_running)
    await async_install_blueprints(hass)
    calls = await drive_battery(house, watch_only=watch_only)
    await hass.async_start()
    await house.wait()
    assert bool(calls) != watch_only
    await house.until(at("13:05"))
    calls.clear()
    await hass.async_stop()
    assert {call.data["mode"] for call in calls} == (set() if watch_only else {"rest"})


@pytest.mark.slow
async def test_a_battery_rests_once_as_control_is_turned_off_and_is_then_left_alone(house):
    calls = await drive_battery(house)
    await house.until(at("13:05"))
    assert calls[-1].data["mode"] == "charge"
    calls.clear()
    await house.call("switch.turn_off", "switch.home_switching")
    await house.restart()
    assert [call.data for call in calls] == [{"mode": "rest", "watts": 0}]
    await house.call("switch.turn_on", "switch.home_switching")
    await house.wait(6)
    assert calls[-1].data["mode"] == "charge"


@pytest.mark.slow
async def test_a_battery_is_driven_and_rests_when_plateau_stops(house):
    calls = await drive_battery(house)
    await house.until(at("13:30"))
    assert calls[-1].data == {"mode": "charge", "watts": 3000}
    await house.stop()
    await house.settle()
    assert calls[-1].data == {"mode": "rest", "watts": 0}
    await house.start()
    await house.until(at("12:00", day=12))
    assert {"mode": "discharge", "watts": 300} in [call.data for call in calls]


@pytest.mark.slow
async def test_following_the_plan_takes_conditions_and_actions(house, hass):
    await house.set_up(cheap("13:00", "14:00"))
    await house.add("pool_pump", minutes=60, control="advice")
    house.set_plug("lamp", "off")
    notes = async_mock_service(hass, "test", "note")
    await use(
        house,
        "follow_plan",
        should_run="binary_sensor.pool_pump_should_run",
        device="switch.lamp",
        only_if=[{"condition": "time", "weekday": ["tue"]}],
        after_on=[{"action": "test.note"}],
    )
    await house.until(at("14:05", 12))
    assert (house.on_times("lamp"), len(notes)) == ([(at("13:00", 12), at("14:00", 12))], 1)
