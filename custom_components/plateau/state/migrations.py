"""Brings a stored ledger up to the present format."""

from typing import Any

from ..devices.appliance.state import Phase

type Data = dict[str, Any]

# Stands for an appliance's full power, which the ledger does not hold.
_UNBOUNDED_KW = 1000.0


def migrate(data: Data, minor_version: int) -> Data:
    """Return the data in the present format. The versions but 1.3 only added fields."""
    if minor_version < 3:
        data = data | {"books": {key: _to_1_3(x) for key, x in data.get("books", {}).items()}}
    return data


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
