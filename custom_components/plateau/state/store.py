"""Keeps the ledger on disk."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any, override

from homeassistant.core import HomeAssistant
from homeassistant.exceptions import (
    ConfigEntryError,
    ConfigEntryNotReady,
    HomeAssistantError,
    UnsupportedStorageVersionError,
)
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from .codec import decode, encode
from .ledger import Ledger
from .migrations import migrate

_LOGGER = logging.getLogger(__name__)

VERSION = 1
MINOR_VERSION = 7
_DAMAGE = (AttributeError, KeyError, TypeError, ValueError)


class _Store(Store[dict[str, Any]]):
    """A store that migrates the ledger, and tells whether its last write reached the disk."""

    is_written = True

    @override
    async def _async_write_data(self, data: dict[str, Any]) -> None:
        # Home Assistant only logs a failure, such as a full disk.
        self.is_written = False
        await super()._async_write_data(data)
        self.is_written = True

    @override
    async def _async_migrate_func(
        self, old_major_version: int, old_minor_version: int, old_data: dict[str, Any]
    ) -> dict[str, Any]:
        # Reading a newer minor version would drop its new fields on the next save.
        if (old_major_version, old_minor_version) > (VERSION, MINOR_VERSION):
            raise UnsupportedStorageVersionError(self.key, old_major_version, VERSION)
        if old_major_version == VERSION:
            return migrate(old_data, old_minor_version)
        raise ValueError(f"there never was a version {old_major_version}.{old_minor_version}")


def _salvage(data: Any) -> Ledger:
    """Keep what says which devices may be set, and what to put back. Failing that, set none."""
    try:
        return decode(Ledger, {x: data[x] for x in ("enabled", "watching", "controls", "heat")})
    except _DAMAGE:
        return Ledger(enabled=False)


class LedgerStore:
    """One home's ledger. Home Assistant itself sets aside and reports a file that is not JSON."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._hass = hass
        self._booked: dict[str, Any] = {}
        key = f"{DOMAIN}.{entry_id}.ledger"
        self._store = _Store(hass, VERSION, key, atomic_writes=True, minor_version=MINOR_VERSION)

    async def async_load(self) -> Ledger:
        data = None
        try:
            data = await self._store.async_load()
            return decode(Ledger, {} if data is None else data)
        except UnsupportedStorageVersionError as err:
            raise ConfigEntryError(
                translation_domain=DOMAIN, translation_key="newer_store"
            ) from err
        except HomeAssistantError as err:
            raise ConfigEntryNotReady(
                translation_domain=DOMAIN, translation_key="unreadable_store"
            ) from err
        except _DAMAGE as err:
            await self._async_set_aside(err)
            return _salvage(data)

    async def _async_set_aside(self, error: Exception) -> None:
        path = Path(self._store.path)
        aside = path.with_name(f"{path.name}.damaged.{dt_util.utcnow():%Y%m%dT%H%M%S}")
        await self._hass.async_add_executor_job(path.rename, aside)
        await self._store.async_remove()
        _LOGGER.error("The ledger is damaged (%r), and was set aside as %s", error, aside)
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            f"damaged_{aside.name}",
            is_fixable=False,
            is_persistent=True,
            severity=ir.IssueSeverity.ERROR,
            translation_key="damaged_store",
            translation_placeholders={"path": str(aside)},
        )

    async def async_save(self, ledger: Ledger) -> bool:
        """Return whether the ledger is on disk."""
        await self._store.async_save(self._encode(ledger))
        return self._store.is_written

    def _encode(self, ledger: Ledger) -> dict[str, Any]:
        """Most of a ledger is runs that are booked and can no longer change: encode those once."""
        records = {key: replace(record, runs=[]) for key, record in ledger.records.items()}
        data: dict[str, Any] = encode(replace(ledger, records=records))
        before, self._booked = self._booked, {}
        for key, record in ledger.records.items():
            for run in record.runs:
                data["books"][key]["runs"].append(encoded := before.get(run.id) or encode(run))
                if run.is_final:
                    self._booked[run.id] = encoded
        return data

    async def async_remove(self) -> None:
        await self._store.async_remove()
