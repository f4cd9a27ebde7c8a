// Yesterday and the past week: planned beside actual, and savings by day and by device.

import { button, html, legend, notice, waiting } from "./dom.js";
import { GUTTER, Plot, Timescale } from "./plot.js";
import { applianceColor } from "./rows.js";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const savedOn = (day) => sum(Object.values(day.saved));

function runs({ home, past }, time) {
  const bar = (kind) => ([start, end]) => {
    const [left, right] = [Math.max(start, time.start), Math.min(end, time.end)].map(time.x);
    const style = `left:${left - GUTTER}px;width:${right - left}px`;
    return right > left && html("span", { class: kind, style });
  };
  const row = (appliance, index) =>
    html(
      "section",
      { class: "row past", style: `--color:${applianceColor(index)}` },
      html("header", { class: "note" }, html("span", { class: "name" }, appliance.name)),
      html(
        "div",
        { class: "track bars" },
        past.runs[appliance.id]?.map(bar("planned")),
        past.watched[appliance.id]?.map(bar("watched")),
      ),
    );
  return home.appliances.map(row);
}

function power({ past, t, format }, time) {
  const [planned, actual] = [past.planned_kw, past.actual_kw].map(time.slice);
  const price = time.slice(past.price ?? []);
  if ([...planned, ...actual].every((kw) => kw == null)) {
    return html("div", { class: "empty" }, t("no_history"));
  }
  const plot = new Plot(time, 130, [...planned, ...actual], 3);
  const shapes = [plot.area(actual, "actual"), plot.line(planned, "grid")];
  const describe = (slot) => [
    [t("actual"), format.kw(actual[slot]), "actual"],
    [t("planned"), format.kw(planned[slot]), "line grid"],
    price[slot] != null && [t("price"), format.price(price[slot])],
  ];
  return [
    plot.draw("past", `${t("grid")}, kW`, format, shapes, describe),
    time.axis(format),
    legend(["actual", t("actual")], ["line grid", t("planned")]),
  ];
}

function amounts({ t, format }, heading, rows) {
  const most = Math.max(...rows.map(([, amount]) => Math.abs(amount)), 0.01);
  const row = ([label, amount]) => {
    const style = `width:${(100 * Math.abs(amount)) / most}%`;
    const bar = html("i", { class: amount < 0 ? "limit" : "actual", style });
    return html("tr", {}, [label, bar, format.money(amount)].map((x) => html("td", {}, x)));
  };
  const heads = [heading, "", t("saved_measured")].map((text) => html("th", {}, text));
  return html("table", { class: "amounts" }, html("tr", {}, heads), rows.map(row));
}

function savings(card, days) {
  const { past, t, format } = card;
  const accounts = [...new Set(days.flatMap((day) => Object.keys(day.saved)))];
  const byDevice = accounts.map((account) => [
    past.names[account] ?? t(account),
    sum(days.map((day) => day.saved[account] ?? 0)),
  ]);
  const byDay = days.map((day) => [format.day((day.start + day.end) / 2), savedOn(day)]);
  byDevice.sort((one, other) => other[1] - one[1]);
  return [
    days.length > 1 && amounts(card, t("day"), byDay),
    amounts(card, t("device"), [...byDevice, [t("total"), sum(days.map(savedOn))]]),
  ];
}

export function historyView(card) {
  const { past, t } = card;
  if (!past) return waiting();
  if (past.error) return notice("error", past.error);
  const spans = { yesterday: past.days.slice(-2, -1), week: past.days };
  const shown = card.span ?? "week";
  const days = spans[shown];
  const time = new Timescale(past, days[0].start, Math.min(days.at(-1).end, Date.now()), card.width);
  const choice = (span) =>
    button(`span-${span}`, t(span), () => card.showSpan(span), {
      "aria-pressed": String(span === shown),
    });
  return [
    html("div", { class: "actions spans" }, Object.keys(spans).map(choice)),
    runs(card, time),
    power(card, time),
    savings(card, days),
  ];
}
