// The card's state, and its frame. Views are functions of the card.

import { button, html, waiting } from "./dom.js";
import { VIEWS, checkConfig, configForm } from "./editor.js";
import { Feed } from "./feed.js";
import { formats } from "./formats.js";
import { historyView } from "./history-view.js";
import { notices } from "./notices.js";
import { planView } from "./plan-view.js";
import { streetView } from "./street-view.js";
import { STYLE } from "./style.js";
import { loadTexts, textsFor } from "./texts.js";
import { tradeOffsView } from "./trade-offs-view.js";

const DRAW = {
  plan: planView,
  history: historyView,
  trade_offs: tradeOffsView,
  neighbourhood: streetView,
};
const PADDING = 32;
const CLOCK_MS = 60_000;

export class PlateauCard extends HTMLElement {
  #hass;
  #feed;
  #clock;
  #view;
  #problem;
  #error;
  #lookingBack;
  #press;
  #body = html("div", { class: "card" });
  #frame = html("ha-card", {}, this.#body);
  #resizing = new ResizeObserver(() => this.#resize());

  static getConfigForm = configForm;

  static getStubConfig = () => ({});

  constructor() {
    super();
    this.attachShadow({ mode: "open" }).append(html("style", {}, STYLE), this.#frame);
    this.#frame.addEventListener("keydown", (event) => {
      if (event.key === "Escape" && this.selected) this.select(this.selected);
    });
    this.#frame.addEventListener("pointerdown", (event) => this.#waitForRelease(event));
  }

  // A button that is drawn anew while it is pressed would lose its click.
  #waitForRelease({ button, target }) {
    // A menu or a list that opens keeps the release to itself.
    if (button !== 0 || target.closest("select") || this.#press) return;
    const listening = new AbortController();
    const release = () => {
      if (this.#press.missedDraw) setTimeout(() => this.#refresh());
      this.#press = undefined;
      listening.abort();
    };
    this.#press = { missedDraw: false };
    for (const type of ["pointerup", "pointercancel", "contextmenu"]) {
      addEventListener(type, release, { capture: true, signal: listening.signal });
    }
  }

  getCardSize() {
    return (this.config?.compact ? 1 : 9) + (this.home?.appliances.length ?? 3);
  }

  getGridOptions() {
    return { columns: "full", min_columns: 9, rows: "auto", min_rows: 2 };
  }

  setConfig(config) {
    checkConfig(config);
    if (config.config_entry_id !== this.config?.config_entry_id) {
      this.#disconnect();
      this.home = this.front = this.past = undefined;
    }
    this.config = config;
    this.#view = config.view ?? "plan";
    this.#connect();
    this.#draw();
  }

  set hass(hass) {
    const before = this.#hass;
    this.#hass = hass;
    this.#connect();
    if (hass.locale === before?.locale && hass.config === before?.config) return;
    this.format = formats(hass);
    this.#draw();
  }

  connectedCallback() {
    this.#resizing.observe(this.#body);
    this.#clock = setInterval(() => this.#refresh(), CLOCK_MS);
    this.#connect();
  }

  disconnectedCallback() {
    this.#resizing.disconnect();
    clearInterval(this.#clock);
    this.#disconnect();
  }

  #connect() {
    if (this.#feed || !this.isConnected || !this.#hass || !this.config) return;
    this.#feed = new Feed(this.#hass.connection, this.config.config_entry_id, (message) => {
      this.#problem = message.problem;
      // While a home reloads, its last plan stays on show.
      if (message.chart) this.home = message;
      else if (!message.problem)
        this.#problem = message.status === "planning" ? "loading" : "status_failed";
      else if (!["loading", "no_connection"].includes(message.problem)) this.home = undefined;
      this.#refresh();
    });
  }

  #disconnect() {
    this.#feed?.close();
    this.#feed = undefined;
  }

  #resize() {
    const width = this.#body.clientWidth - PADDING;
    if (width <= 0 || width === this.width) return;
    this.width = width;
    requestAnimationFrame(() => this.#draw());
  }

  select(runId) {
    this.selected = this.selected === runId ? undefined : runId;
    this.deadline = this.#error = undefined;
    this.#draw(runId);
  }

  press(entity_id) {
    return this.act("press", { entity_id }, "button");
  }

  choose(entity_id, option) {
    return this.act("select_option", { entity_id, option }, "select");
  }

  moreInfo(entityId) {
    const options = { bubbles: true, composed: true, detail: { entityId } };
    this.dispatchEvent(new CustomEvent("hass-more-info", options));
  }

  showSpan(span) {
    this.span = span;
    this.#draw();
  }

  async #lookBack() {
    const request = { type: "plateau/history", config_entry_id: this.home.config_entry_id };
    this.#lookingBack = true;
    this.past = await this.#hass
      .callWS(request)
      .catch(async (error) => ({ error: await this.#explain(error) }));
    this.#lookingBack = false;
    this.#draw();
  }

  async act(action, data, domain = "plateau") {
    this.#error = undefined;
    try {
      await this.#hass.callService(domain, action, data, undefined, false);
      this.deadline = undefined;
    } catch (error) {
      this.#error = await this.#explain(error);
    }
    this.#draw();
    this.shadowRoot.querySelector(".error")?.scrollIntoView({ block: "nearest" });
  }

  async compare() {
    const request = { config_entry_id: this.home.config_entry_id };
    const asked = (this.comparing = request);
    this.front = undefined;
    this.#draw();
    const front = await this.#hass
      .callService("plateau", "trade_offs", request, undefined, false, true)
      .then(
        (answer) => answer.response,
        async (error) => ({ error: await this.#explain(error) }),
      );
    if (asked !== this.comparing) return;
    [this.front, this.comparing] = [front, undefined];
    this.#draw();
  }

  async #explain(error) {
    const { translation_domain: domain, translation_key: key } = error;
    if (error.code === "unauthorized") return this.t("read_only");
    if (!domain || !key) return error.message ?? this.t("no_connection");
    const localize = await this.#hass.loadBackendTranslation("exceptions", domain);
    const message = `component.${domain}.exceptions.${key}.message`;
    return localize(message, error.translation_placeholders) || error.message;
  }

  settingsLink() {
    const link = { class: "action", href: "/config/integrations/integration/plateau" };
    return this.#hass.user?.is_admin && html("a", link, this.t("open_settings"));
  }

  // News must not close a list that someone is choosing from, or a tooltip.
  #refresh() {
    const active = this.shadowRoot.activeElement;
    const pointedAt = this.shadowRoot.querySelector("figure:hover > svg[data-key]");
    if (active?.localName === "select") active.onblur = () => setTimeout(() => this.#draw(), 300);
    else if (pointedAt && matchMedia("(hover: hover)").matches) {
      pointedAt.onpointerleave = () => this.#draw();
    } else this.#draw();
  }

  #draw(focus = this.shadowRoot.activeElement?.dataset.key) {
    if (!this.#hass || !this.config) return;
    if (this.#press) {
      this.#press.missedDraw = true;
      return;
    }
    const { connection, language } = this.#hass;
    this.t = textsFor(language);
    if (!this.t)
      loadTexts(connection, language).then(
        () => this.#draw(),
        () => {},
      );
    const ready = this.t && this.width;
    // With a fixed height, the card scrolls.
    const { scrollTop } = this.#body;
    this.#body.replaceChildren(html("div", {}, ready ? this.#content() : waiting()));
    this.#body.scrollTop = scrollTop;
    const keyed = (key) => key && this.shadowRoot.querySelector(`[data-key="${CSS.escape(key)}"]`);
    const target = [keyed(focus), focus && keyed(this.selected)].find((x) => x && !x.disabled);
    target?.focus({ preventScroll: true });
  }

  #content() {
    const { home, t } = this;
    if (!home) {
      if (!this.#problem || this.#problem === "loading") return waiting(t("loading"));
      const fixable = ["no_home", "not_loaded"].includes(this.#problem);
      return html("div", { class: "empty" }, t(this.#problem), fixable && this.settingsLink());
    }
    const views = VIEWS.filter((view) => view !== "neighbourhood" || home.neighbourhood);
    const view = views.includes(this.#view) ? this.#view : "plan";
    if (view === "trade_offs" && !this.front && !this.comparing) {
      queueMicrotask(() => this.comparing || this.compare());
    }
    if (view === "history" && !this.past && !this.#lookingBack) this.#lookBack();
    return [
      html(
        "div",
        { class: "top" },
        html("h2", {}, this.config.title || home.name),
        !this.config.compact && this.#tabs(views, view),
      ),
      notices(this, this.#error, this.#problem),
      html("div", { role: "tabpanel", "aria-label": t(`tab_${view}`) }, DRAW[view](this)),
    ];
  }

  #tabs(views, shown) {
    const open = (view) => {
      this.#view = view;
      this.front = this.past = this.#error = undefined;
      this.#draw(`tab-${view}`);
    };
    const onkeydown = (event) => {
      const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (move) open(views.at((views.indexOf(shown) + move) % views.length));
    };
    const tab = (view) =>
      button(`tab-${view}`, this.t(`tab_${view}`), () => open(view), {
        class: "tab",
        role: "tab",
        "aria-selected": String(view === shown),
        tabindex: view === shown ? 0 : -1,
      });
    return html("div", { class: "tabs", role: "tablist", onkeydown }, views.map(tab));
  }
}
