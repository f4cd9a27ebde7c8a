"""Every kind of control goes through the same stories."""

import pytest
from homeassistant.const import EVENT_CALL_SERVICE
from pytest_homeassistant_custom_component.common import async_capture_events

from tests.household import MINUTE
from tests.reliability.kinds import END, KINDS, set_control, steered, within

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("kind_class", KINDS)]


async def start_before_the_device(world, kind):
    world.missing.add(kind.device.name)
    world.publish()
    await world.start()
    await world.run_for(0.2)


async def test_offline(world, kind_class):
    await (kind := kind_class(world)).set_up()
    kind.go_offline()
    await set_control(world, True)
    await world.run_for(3)
    kind.come_back()
    assert await within(world, 1, lambda: kind.is_steered)
    await world.run_for(kind.spacing + 1)
    kind.go_offline()
    await kind.end()
    await world.run_for(7)
    kind.come_back()
    assert await within(world, 1, lambda: kind.is_released)
    assert not kind.is_overridden


async def test_lost(world, kind_class):
    await (kind := kind_class(world)).set_up()
    world.deaf.add(kind.device.name)
    await set_control(world, True)
    await world.run_for(1)
    assert not kind.is_steered
    kind.come_back()
    assert await within(world, 6, lambda: kind.is_steered)
    await world.run_for(kind.spacing + 1)
    world.deaf.add(kind.device.name)
    await kind.end()
    await world.run_for(1)
    kind.come_back()
    assert await within(world, 6, lambda: kind.is_released)
    assert not kind.is_overridden


async def test_late(world, kind_class):
    await (kind := kind_class(world)).set_up()
    kind.device.shows_late, world.beat = 2 * MINUTE, MINUTE
    await set_control(world, True)
    await world.run_for(6)
    assert (kind.is_steered, kind.is_overridden) == (True, False)
    await kind.end()
    await world.run_for(6)
    assert (kind.is_released, kind.is_overridden, world.issues()) == (True, False, {})


async def test_control_off_before_the_command_shows(world, kind_class):
    await (kind := kind_class(world)).set_up()
    kind.device.shows_late, world.beat = 2 * MINUTE, MINUTE
    await set_control(world, True)
    assert await within(world, 1, lambda: kind.is_steered)
    await set_control(world, False)
    await world.run_for(8)
    assert kind.is_handed_back


async def test_crash(world, kind_class):
    kind = await steered(world, kind_class)
    await world.crash()
    assert kind.is_steered
    await world.run(END + 5 * MINUTE)
    await start_before_the_device(world, kind)
    await kind.end()
    kind.come_back()
    assert await within(world, 1, lambda: kind.is_released)
    await world.run_for(5)
    assert (kind.is_released, kind.is_overridden) == (True, False)


async def test_restart(world, kind_class):
    kind = await steered(world, kind_class)
    await world.shut_down()
    assert kind.survives_shutdown
    await world.run_for(kind.spacing + 1)
    await start_before_the_device(world, kind)
    kind.come_back()
    assert await within(world, 1, lambda: kind.is_steered)
    await world.run_for(1)
    assert not kind.is_overridden
    await world.stop()
    assert kind.is_handed_back


async def test_reload(world, hass, kind_class):
    kind = await steered(world, kind_class)
    calls = async_capture_events(hass, EVENT_CALL_SERVICE)
    assert await world.reload()
    await world.run_for(1.5)
    assert [x.data for x in calls if x.data["domain"] != "weather"] == []
    assert (kind.is_steered, kind.is_overridden) == (True, False)
    await set_control(world, False)
    assert await within(world, 1, lambda: kind.is_handed_back)


async def test_control_off_while_offline_and_a_restart(world, kind_class):
    kind = await steered(world, kind_class)
    kind.go_offline()
    await set_control(world, False)
    await world.shut_down()
    await world.start()
    await world.run_for(3)
    kind.come_back()
    assert await within(world, 1, lambda: kind.is_handed_back)


async def test_delete(world, kind_class):
    kind = await steered(world, kind_class)
    await world.delete(kind.title)
    assert await within(world, 1, lambda: kind.is_handed_back)
    assert not world.issues()


async def test_delete_while_offline(world, kind_class):
    kind = await steered(world, kind_class)
    kind.go_offline()
    await world.delete(kind.title)
    await world.run_for(3)
    await world.crash()
    await world.start()
    await world.run_for(3)
    kind.come_back()
    assert await within(world, 1, lambda: kind.is_handed_back)
    await world.run_for(1)
    assert not world.issues()
