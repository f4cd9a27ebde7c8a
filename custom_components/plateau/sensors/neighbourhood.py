"""The sensors of the neighbourhood's next 24 hours."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.helpers.typing import StateType

from ..coordinator import PlateauCoordinator
from ..neighbourhood.link import Link, Standing
from ..neighbourhood.member import StreetFigures
from ..views import rounded
from .base import KILOWATTS, LOAD_FACTOR, Description, HomeSensor, as_percent


def _link(coordinator: PlateauCoordinator) -> Link:
    assert coordinator.link
    return coordinator.link


def _figure[T](read: Callable[[StreetFigures], T]) -> Callable[[PlateauCoordinator], T | None]:
    return lambda coordinator: read(x) if (x := _link(coordinator).figures) else None


def _standing(coordinator: PlateauCoordinator) -> dict[str, Any]:
    problem, outlook = _link(coordinator).problem, coordinator.data
    return {
        "problem": problem.key if problem else None,
        "extra_cost": rounded(outlook.extra_cost, 4) if outlook else None,
        "allowance": rounded(outlook.allowance, 4) if outlook else None,
    }


def _members(coordinator: PlateauCoordinator) -> StateType:
    heard = _link(coordinator).member.heard
    return heard.answer.members if heard else None


def _present(coordinator: PlateauCoordinator) -> dict[str, Any] | None:
    host = _link(coordinator).host
    return {"present": host.present} if host else None


class NeighbourhoodSensor(HomeSensor):
    """Without the host, only the status is known."""

    @property
    def available(self) -> bool:
        is_status = self.entity_description.key == "neighbourhood_status"
        return is_status or _link(self.coordinator).member.heard is not None


SENSORS: tuple[Description[PlateauCoordinator], ...] = (
    Description(
        key="neighbourhood_status",
        device_class=SensorDeviceClass.ENUM,
        options=[standing.value for standing in Standing],
        value=lambda coordinator: _link(coordinator).standing.value,
        attributes=_standing,
    ),
    Description(
        key="members", state_class=SensorStateClass.MEASUREMENT, value=_members, attributes=_present
    ),
    Description(
        key="neighbourhood_peak",
        value=_figure(lambda x: rounded(x.peak_kw, 2)),
        attributes=_figure(
            lambda x: {
                "alone": rounded(x.alone_peak_kw, 2),
                "limit": x.limit_kw,
                "over_limit": x.over_limit,
            }
        ),
        **KILOWATTS,
    ),
    Description(
        key="peak_avoided",
        value=_figure(lambda x: rounded(x.alone_peak_kw - x.peak_kw, 2)),
        **KILOWATTS,
    ),
    Description(
        key="neighbourhood_load_factor",
        **LOAD_FACTOR,
        value=_figure(lambda x: as_percent(x.load_factor)),
        attributes=_figure(lambda x: {"alone": as_percent(x.alone_load_factor)}),
    ),
)
