// A battery's row: its planned state of charge, and why it is in each mode.

import { html, icon } from "./dom.js";
import { Plot } from "./plot.js";
import { nameButton } from "./rows.js";

function level({ t, format }, battery, time) {
  const [percent, kw, modes] = ["percent", "kw", "modes"].map((name) => time.slice(battery[name]));
  if (percent.every((value) => value == null)) return null;
  const plot = new Plot(time, 60, [100], 2);
  const during = (...wanted) => percent.map((x, slot) => wanted.includes(modes[slot]) && x);
  const shapes = [
    plot.area(percent, "level"),
    plot.area(during("charge", "export"), "battery"),
    plot.line(percent, "battery"),
  ];
  const describe = (slot) => [
    percent[slot] != null && [t("charge"), format.percent(percent[slot] / 100)],
    [t("power"), format.kw(kw[slot])],
    modes[slot] && [t.state("sensor.battery_mode", modes[slot])],
    modes[slot] && [t.batteryReason(battery.reasons[modes[slot]])],
  ];
  return plot.draw(`charge-${battery.id}`, `${t("charge")}, %`, format, shapes, describe);
}

export function batteryRow(card, battery, time) {
  const { t, format } = card;
  const now = battery.now == null ? "" : `${format.percent(battery.now / 100)} · `;
  return html(
    "section",
    { class: "row curves battery", "aria-label": battery.name },
    icon("home-battery"),
    html(
      "header",
      {},
      nameButton(card, battery),
      html("span", { class: "state" }, now + (battery.mode ? t.state("sensor.battery_mode", battery.mode) : t("other_mode"))),
    ),
    !card.config.compact && [
      level(card, battery, time),
      html("p", { class: "note" }, t.batteryReason(battery.reason)),
    ],
  );
}
