"""A run's reasons as words, in Home Assistant's language."""

from collections.abc import Iterable

from homeassistant.core import HomeAssistant, callback
from homeassistant.util import dt as dt_util

from .control.adapters.activity import async_text
from .scheduling.explain import Reason


@callback
def async_reason_text(hass: HomeAssistant, reasons: Iterable[Reason]) -> str | None:
    """Return the reasons, worded as the card words them."""
    point = async_text(hass, "common.decimal_mark")
    parts = [
        async_text(hass, f"common.reason_{reason.key}").format(
            amount=f"{reason.amount or 0:.2f} {hass.config.currency}".replace(".", point),
            time=f"{dt_util.as_local(reason.time):%H:%M}" if reason.time else "",
            name=reason.name,
            number=f"{reason.number or 0:g}".replace(".", point),
        )
        for reason in reasons
    ]
    sentence = "; ".join(parts)
    return sentence[:1].upper() + sentence[1:] or None
