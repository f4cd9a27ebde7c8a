"""Brings a stored ledger up to the present format."""

from copy import deepcopy
from typing import Any

from ..devices.appliance.state import Phase

type Data = dict[str, Any]

# Stands for an appliance's full power, which the ledger does not hold.
_UNBOUNDED_KW = 1000.0


def migrate(data: Data, minor_version: int) -> Data:
    """Return the data in the present format. Only 1.3, 1.6 and 1.7 moved any fields."""
    if minor_version < 3:
        data = data | {"books": {key: _to_1_3(x) for key, x in data.get("books", {}).items()}}
    data = _to_1_6(data) if minor_version < 6 else data
    return _to_1_7(data) if minor_version < 7 else data


def _to_1_7(old: Data) -> Data:
    """Turn each room's two lags into the RC network with the same response to heat."""
    data = deepcopy(old)
    for room in (
        x["room"] for x in data.get("heat", {}).values() if x.get("room", {}).get("model")
    ):
        slow_hours, fast_hours = room["model"]["slow_hours"], room["model"]["fast_hours"]
        slow, sun, _, constant = room["model"]["slow_gains"]
        fast, fast_sun, _, _ = room["model"]["fast_gains"]
        loss, weighted_hours = 1 / (slow + fast), slow * fast_hours + fast * slow_hours
        air, hours = slow_hours * fast_hours / weighted_hours, weighted_hours * loss
        room["is_validated"], room["model"] = (
            True,
            {
                "loss_kw_per_k": loss,
                "air_kwh_per_k": air,
                "mass_hours": [hours],
                "mass_kw_per_k": [((slow_hours + fast_hours) * loss - air) / hours - loss],
                "gains_kw": [0, (sun + fast_sun) * loss, 0, constant * loss, *[0] * 6],
                "cop_slope": 0.025,
            },
        )
    return data


def _to_1_6(old: Data) -> Data:
    """Give each control an actuator. Those of heaters and batteries are claimed at set-up."""
    data, inherited = deepcopy(old), {}
    for record in data.get("books", {}).values():
        _to_actuators(record.get("control", {}))
    data["controls"] = [
        {"control": {"type": "number", "entity_id": key}, "actuator": {"original": value}}
        for key, value in data.pop("restore", {}).items()
    ]
    for key, record in data.get("batteries", {}).items():
        # Its mode was not stored. Whatever it was, Plateau would have ended it at its next start.
        is_steered = any(x["intent"]["mode"] != "self_consumption" for x in record.get("steps", ()))
        is_in_charge = data.get("enabled", True) or (is_steered and not data.get("watching"))
        inherited[key] = {"is_inherited": is_in_charge}
    for key, record in data.get("heat", {}).items():
        writes = record.pop("writes", [])
        inherited[key] = {
            "is_inherited": record.pop("is_shifted", False),
            "is_locked": not record.get("automatic", True),
            "override_until": record.pop("override_until", None),
            "writes": writes,
            "sent_at": writes[-1] if writes else None,
        }
    return data | {"inherited": inherited}


def _to_actuators(control: Data) -> None:
    switch, start, dial = (control.get(key, {}) for key in ("switch", "start", "dial"))
    switch |= {"shown": switch.pop("seen", None)}
    switch |= {"sent": switch.get("wanted") if switch.get("sent_at") else None}
    attempts = start.pop("sent", 0)
    start |= {"attempts": attempts, "asked_at": start.get("sent_at") if attempts else None}
    start |= {"accepted_count": start.pop("accepted", 0)}
    names = {"written_kw": "sent", "written_at": "sent_at", "restore_kw": "original"}
    dial |= {new: dial.pop(key, None) for key, new in names.items()}


def _to_1_3(old: Data) -> Data:
    """Gather an appliance's loose fields into its control state."""
    record = dict(old)
    tally, hand, holding = (record.pop(key, None) for key in ("tally", "hand", "holding"))
    switch: Data = {
        key: record.pop(key)
        for key in ("wanted", "pending", "asked_at", "attempts")
        if key in record
    }
    switch["revoked_until"] = record.pop("stray_until", None)
    switch["last_known"] = record.pop("seen_on", None)
    # Every start forgot these two anyway: a start that is still due follows from its run.
    record.pop("was_idle", None)
    if record.pop("start_due", False):
        switch |= {"asked_at": None, "attempts": 0}
    control = {"override": hand, "switch": switch, "ready": {"value": record.pop("ready", None)}}
    if tally:
        control |= _under_way(tally)
    elif holding:
        control["phase"] = Phase.HELD.value
    if switch.get("wanted") is not None:
        # A charger was left at its last planned current, and what it had before is not known.
        control["dial"] = {"restore_kw": _UNBOUNDED_KW}
    runs = [_with_manual_time(run) for run in record.get("runs", ())]
    return record | {"runs": runs, "control": control}


def _under_way(tally: Data) -> Data:
    measured_kw = tally["measured_kw"]
    return {
        "phase": Phase.RUNNING.value,
        "since": tally["until"],
        "run_id": tally["run_id"],
        "target_kw": tally["target_kw"],
        "progress": {
            "until": tally["until"],
            "kw": _UNBOUNDED_KW if measured_kw is None else measured_kw,
            "assumed": measured_kw is None,
            "unseen_since": tally.get("unseen_since"),
        },
    }


def _with_manual_time(run: Data) -> Data:
    by_a_person = run.get("forced") and not run.get("late")
    return run | {"manual": run["windows"]} if by_a_person else run
