"""Writes automations.yaml and the blueprints."""

import asyncio
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from homeassistant.config import AUTOMATION_CONFIG_PATH
from homeassistant.core import HomeAssistant
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from .text import UneditableError

_SHIPPED = Path(__file__).parent.parent / "blueprints"
_LOCK: HassKey[asyncio.Lock] = HassKey(f"{DOMAIN}_automations_lock")


async def async_install_blueprints(hass: HomeAssistant) -> None:
    """Copy the shipped blueprints to the config folder, without overwriting existing ones."""
    folder = Path(hass.config.path("blueprints", "automation", DOMAIN))
    await hass.async_add_executor_job(_install_blueprints, folder)


def _install_blueprints(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for blueprint in _SHIPPED.glob("*.yaml"):
        if not (folder / blueprint.name).exists():
            shutil.copyfile(blueprint, folder / blueprint.name)


async def async_edit(hass: HomeAssistant, edit: Callable[[str], str]) -> bool:
    """Edit automations.yaml and return whether it changed, or raise UneditableError."""
    path = Path(hass.config.path(AUTOMATION_CONFIG_PATH))
    async with hass.data.setdefault(_LOCK, asyncio.Lock()):
        try:
            return await hass.async_add_executor_job(_edit, path, edit)
        except UnicodeDecodeError as err:
            raise UneditableError("it is not UTF-8") from err
        except OSError as err:
            raise UneditableError(err.strerror) from err


def _read(path: Path) -> str:
    return path.read_bytes().decode() if path.exists() else ""


def _edit(path: Path, edit: Callable[[str], str]) -> bool:
    path = path.resolve()
    before = _read(path)
    if (after := edit(before)) == before:
        return False
    draft = path.with_name(f".{path.name}.{DOMAIN}")
    try:
        with draft.open("wb") as file:
            file.write(after.encode())
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
            with suppress(PermissionError):
                os.chown(draft, path.stat().st_uid, path.stat().st_gid)
        if _read(path) != before:
            raise UneditableError("it was being edited")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return True
