// Home Assistant replaces the registry of custom elements as it starts, so wait for that.
customElements.whenDefined("home-assistant").then(async () => {
  if (customElements.get("plateau-card")) return;
  const [{ PlateauCard }, { loadTexts, pageTexts }] = await Promise.all([
    import("./card.js"),
    import("./texts.js"),
  ]);
  customElements.define("plateau-card", PlateauCard);
  (window.customCards ??= []).push({
    type: "plateau-card",
    name: "Plateau",
    preview: true,
    get description() {
      return pageTexts()?.("description") ?? "";
    },
  });
  // For the picker. A card tries again by itself, so a failure here loses nothing.
  const { conn } = await window.hassConnection;
  loadTexts(conn, document.documentElement.lang).catch(() => {});
});
