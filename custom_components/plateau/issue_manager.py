"""Repair issues that stand for as long as their cause does."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir

from .const import DOMAIN
from .exceptions import as_text


@dataclass(frozen=True)
class Issue:
    """A repair issue. One with `fix` has a repair flow, which is given that data."""

    key: str
    placeholders: Mapping[str, object] = field(default_factory=dict)
    fix: Mapping[str, str] | None = None
    # The page of Home Assistant on which to put it right, if that is not the home's own.
    page: str | None = None


def page_of(hass: HomeAssistant, entity_id: str | None) -> str | None:
    """Return the page of an entity's device, or else of its integration."""
    if (entity := er.async_get(hass).async_get(entity_id or "")) is None:
        return None
    if entity.device_id:
        return f"config/devices/device/{entity.device_id}"
    return f"config/integrations/integration/{entity.platform}" if entity.config_entry_id else None


@callback
def async_create_issue(
    hass: HomeAssistant, issue_id: str, issue: Issue, *, is_persistent: bool = False
) -> None:
    """Show a repair."""
    ir.async_create_issue(
        hass,
        DOMAIN,
        issue_id,
        data=dict(issue.fix) if issue.fix else None,
        is_fixable=issue.fix is not None,
        is_persistent=is_persistent,
        learn_more_url=issue.page and f"homeassistant://{issue.page}",
        severity=ir.IssueSeverity.WARNING,
        translation_key=issue.key,
        translation_placeholders={name: as_text(x) for name, x in issue.placeholders.items()},
    )


class IssueManager:
    """One home's repair issues, by topic."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._hass = hass
        self._entry_id = entry_id
        self._page = f"config/integrations/integration/{DOMAIN}#config_entry={entry_id}"
        self._shown: dict[str, dict[str, Issue]] = {}

    @callback
    def async_show(self, topic: str, by_name: Mapping[str, Issue]) -> None:
        """Make these the only issues of a topic."""
        issues = {f"{self._entry_id}_{topic}_{name}": issue for name, issue in by_name.items()}
        if issues == self._shown.get(topic):
            return
        for issue_id in self._registered(f"{topic}_") - issues.keys():
            ir.async_delete_issue(self._hass, DOMAIN, issue_id)
        self._shown[topic] = issues
        for issue_id, issue in issues.items():
            async_create_issue(self._hass, issue_id, replace(issue, page=issue.page or self._page))

    @callback
    def async_clear(self) -> None:
        self._shown = {}
        for issue_id in self._registered(""):
            ir.async_delete_issue(self._hass, DOMAIN, issue_id)

    def _registered(self, prefix: str) -> set[str]:
        """Return the ids of some of the home's issues, also of those from before a reload."""
        issues = ir.async_get(self._hass).issues.items()
        own = (name for (domain, name), x in issues if domain == DOMAIN and not x.is_persistent)
        return {name for name in own if name.startswith(f"{self._entry_id}_{prefix}")}
