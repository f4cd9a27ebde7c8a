"""The button platform, with the buttons to replan and to find the billed peak again."""

from typing import Any, override

from homeassistant.components.button import ButtonEntity
from homeassistant.const import EntityCategory

from .actions.plans import async_replan
from .coordinator import PlateauCoordinator
from .entity import ButtonDescription, PlateauEntity

PARALLEL_UPDATES = 0


def _peak_button(key: str, *, reset: bool) -> ButtonDescription[PlateauCoordinator]:
    async def press(coordinator: PlateauCoordinator, *_: object) -> None:
        await coordinator.accountant.async_find_peaks_again(reset=reset)
        coordinator.async_update_listeners()
        coordinator.async_replan_soon()

    return ButtonDescription(
        key=key,
        entity_category=EntityCategory.CONFIG,
        set_fn=press,
        changes_ledger=False,
        exists_fn=lambda x: x.home.meter and x.home.capacity,
    )


BUTTONS: tuple[ButtonDescription[PlateauCoordinator], ...] = (
    ButtonDescription(key="replan", set_fn=lambda x, *_: async_replan(x), changes_ledger=False),
    _peak_button("recompute_peak", reset=False),
    _peak_button("reset_peak", reset=True),
)


class PlateauButton(PlateauEntity, ButtonEntity):
    """An entity made from a `ButtonDescription`."""

    entity_description: ButtonDescription[Any]
    description_type = ButtonDescription

    @override
    async def async_press(self) -> None:
        await self._async_set()


async_setup_entry = PlateauButton.platform_setup(*BUTTONS)
