"""The sensors of the neighbourhood's next 24 hours."""

from collections.abc import Callable
from typing import Any

from homeassistant.components.sensor import SensorDeviceClass, SensorStateClass
from homeassistant.helpers.typing import StateType

from ..coordinator import PlateauCoordinator
from ..entity import Owner, SensorDescription
from ..neighbourhood.client import ConnectionStatus, NeighbourhoodClient
from ..neighbourhood.member import NeighbourhoodMetrics
from ..serialize import rounded
from .base import KILOWATTS, LOAD_FACTOR, as_percent


def _client(coordinator: PlateauCoordinator) -> NeighbourhoodClient:
    assert coordinator.neighbourhood_client
    return coordinator.neighbourhood_client


def _metric(read: Callable[[NeighbourhoodMetrics], Any]) -> Callable[[PlateauCoordinator], Any]:
    return lambda coordinator: read(x) if (x := _client(coordinator).metrics) else None


def _status(coordinator: PlateauCoordinator) -> dict[str, Any]:
    problem, result = _client(coordinator).problem, coordinator.data
    return {
        "problem": problem.key if problem else None,
        "extra_cost": rounded(result.extra_cost, 4) if result else None,
        "allowance": rounded(result.allowance, 4) if result else None,
    }


def _members(coordinator: PlateauCoordinator) -> StateType:
    last_response = _client(coordinator).member.last_response
    return last_response.answer.members if last_response else None


def _present(coordinator: PlateauCoordinator) -> dict[str, Any] | None:
    host = _client(coordinator).host
    return {"present": host.present} if host else None


def _peak_attributes(x: NeighbourhoodMetrics) -> dict[str, Any]:
    return {"alone": rounded(x.alone_peak_kw, 2), "limit": x.limit_kw, "over_limit": x.over_limit}


def _has_host(coordinator: PlateauCoordinator) -> bool:
    return _client(coordinator).member.last_response is not None


SENSORS: tuple[SensorDescription[PlateauCoordinator], ...] = (
    SensorDescription(
        key="neighbourhood_status",
        device_class=SensorDeviceClass.ENUM,
        options=[status.value for status in ConnectionStatus],
        value_fn=lambda coordinator: _client(coordinator).status.value,
        attributes_fn=_status,
    ),
    SensorDescription(
        key="members",
        available_fn=_has_host,
        state_class=SensorStateClass.MEASUREMENT,
        value_fn=_members,
        attributes_fn=_present,
    ),
    SensorDescription(
        key="neighbourhood_peak",
        available_fn=_has_host,
        value_fn=_metric(lambda x: rounded(x.peak_kw, 2)),
        attributes_fn=_metric(_peak_attributes),
        **KILOWATTS,
    ),
    SensorDescription(
        key="peak_avoided",
        available_fn=_has_host,
        value_fn=_metric(lambda x: rounded(x.alone_peak_kw - x.peak_kw, 2)),
        **KILOWATTS,
    ),
    SensorDescription(
        key="neighbourhood_load_factor",
        available_fn=_has_host,
        **LOAD_FACTOR,
        value_fn=_metric(lambda x: as_percent(x.load_factor)),
        attributes_fn=_metric(lambda x: {"alone": as_percent(x.alone_load_factor)}),
    ),
)


def owners(coordinator: PlateauCoordinator) -> list[Owner]:
    """Return the neighbourhood's subentry, if the home has one."""
    membership = coordinator.home.neighbourhood
    return [Owner(membership.id, coordinator, SENSORS)] if membership else []
