// Home Assistant replaces the registry of custom elements as it starts, so wait for that.
await customElements.whenDefined("home-assistant");
const [{ PlateauCard }, { PlateauPanel }, { loadTexts, pageTexts }] = await Promise.all([
  import("./card.js"),
  import("./panel.js"),
  import("./texts.js"),
]);

if (!customElements.get("plateau-card")) {
  customElements.define("plateau-card", PlateauCard);
  customElements.define("plateau-panel", PlateauPanel);
  (window.customCards ??= []).push({
    type: "plateau-card",
    name: "Plateau",
    preview: true,
    get description() {
      return pageTexts()?.("description") ?? "";
    },
    getEntitySuggestion(hass, entityId) {
      const entity = hass.entities[entityId];
      if (entity?.platform !== "plateau") return null;
      const config_entry_id = hass.devices[entity.device_id]?.config_entry_id;
      return { config: { type: "custom:plateau-card", config_entry_id } };
    },
  });
  // For the picker. A card tries again by itself, so a failure here loses nothing.
  window.hassConnection
    .then(({ conn }) => loadTexts(conn, document.documentElement.lang))
    .catch(() => {});
}
