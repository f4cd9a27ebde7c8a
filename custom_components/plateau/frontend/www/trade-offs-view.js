// The Pareto front of cost against peak.

import { button, html, legend, notice, svg, waiting } from "./dom.js";
import { GUTTER, scale, ticks, verticalAxis } from "./plot.js";

const HEIGHT = 200;

function picture(card, points, adopt, isAdopted) {
  const { home, t, format, width } = card;
  const present = { peak: home.figures.peak_kw, cost: home.figures.cost };
  const all = [...points, present];
  const peaks = ticks(
    all.map((point) => point.peak),
    4,
  );
  const costs = ticks(
    all.map((point) => point.cost),
    3,
  );
  const x = scale(peaks[0], peaks.at(-1), GUTTER + 12, width - 24);
  const y = scale(costs[0], costs.at(-1), HEIGHT - 28, 12);
  const at = (point) => ({ cx: x(point.peak), cy: y(point.cost) });
  const path = points.map((point) => `${x(point.peak)},${y(point.cost)}`).join(" ");
  const label = (peak) =>
    svg("text", { x: x(peak), y: HEIGHT - 6, "text-anchor": "middle" }, `${format.tick(peak)} kW`);
  return html(
    "figure",
    {},
    html("figcaption", {}, `${t("cost")}, ${format.currency}`),
    // The table below offers the same points to keyboards and screen readers.
    svg(
      "svg",
      { width, height: HEIGHT, "aria-hidden": "true" },
      verticalAxis(costs, y, width, format.tick),
      peaks.map(label),
      svg("polyline", { class: "line price", points: path }),
      present.cost != null && svg("circle", { class: "present", r: 10, ...at(present) }),
      points.map((point) =>
        svg(
          "g",
          { class: `point ${isAdopted(point) ? "adopted" : ""}`, onclick: () => adopt(point) },
          svg("circle", { class: "reach", r: 16, ...at(point) }),
          svg("circle", { r: 6, ...at(point) }),
        ),
      ),
    ),
    legend(["present", t("front_now")]),
  );
}

function table({ home, t, format }, points, adopt, isAdopted) {
  const row = (point, index) =>
    html(
      "tr",
      {},
      [format.kw(point.peak), format.money(point.cost), format.percent(point.load_factor)].map(
        (text) => html("td", {}, text),
      ),
      html(
        "td",
        {},
        button(`adopt-${index}`, t(isAdopted(point) ? "adopted" : "adopt"), () => adopt(point), {
          "aria-pressed": String(isAdopted(point)),
          disabled: !home.may_control,
        }),
      ),
    );
  const heads = ["peak", "cost", "load_factor"].map((key) => html("th", {}, t(key)));
  return html("table", {}, html("tr", {}, heads, html("td")), points.map(row));
}

export function tradeOffsView(card) {
  const { home, front, t } = card;
  const again = button("compare", t("retry"), () => card.compare(), { class: "link" });
  if (!front) return waiting(t("comparing"));
  if (front.error) return notice("error", html("span", {}, front.error), again);
  if (front.points.length < 2) return html("div", { class: "empty" }, t("front_single"), again);
  const isAdopted = (point) => home.adopted?.peak_kw === point.peak;
  const adopt = ({ peak }) =>
    home.may_control &&
    card.act("adopt_trade_off", { config_entry_id: home.config_entry_id, peak_kw: peak });
  return [
    html("p", { class: "note" }, t(home.may_control ? "front_help" : "read_only"), " ", again),
    picture(card, front.points, adopt, isAdopted),
    table(card, front.points, adopt, isAdopted),
  ];
}
