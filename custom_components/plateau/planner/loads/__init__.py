"""The kinds of load, a file each."""

from ..fields import Fields
from .base import Decision, Load
from .cycle import Cycle
from .flexible import Flexible
from .interruptible import Interruptible

__all__ = ["Decision", "Load", "read_load"]

_KINDS: dict[str, type[Load]] = {
    "cycle": Cycle,
    "interruptible": Interruptible,
    "flexible": Flexible,
}


def read_load(fields: Fields, slot_hours: float) -> Load:
    """Read a load of any kind."""
    return _KINDS[fields.choice("kind", _KINDS)].read(
        fields,
        {
            "name": fields.text("name"),
            "allowed": fields.windows("windows"),
            "heavy": fields.flag("heavy", False),
            "not_with": fields.texts("not_with"),
            "slot_hours": slot_hours,
        },
    )
