// The neighbourhood's next 24 hours, together and if everyone planned alone.

import { figures, html, legend, notice } from "./dom.js";
import { Plot, Timescale } from "./plot.js";

export function streetView({ home, t, format, width }) {
  const street = home.neighbourhood;
  const standing = street.standing !== "together" && t(`street_${street.standing}`);
  if (!street.kw) return html("div", { class: "empty" }, standing);
  const time = new Timescale(street, street.start, Infinity, width);
  const limit = street.kw.map(() => street.limit_kw);
  const plot = new Plot(
    time,
    180,
    [...street.kw, ...street.alone_kw, ...street.own_kw, ...limit],
    4,
  );
  const shapes = [
    plot.area(street.kw, "price"),
    plot.area(street.own_kw, "own"),
    plot.line(street.kw, "price"),
    plot.line(street.alone_kw, "habit"),
    plot.line(limit, "limit"),
  ];
  const alone = (value) => t("alone", { value });
  const describe = (slot) =>
    `${format.kw(street.kw[slot])} · ${alone(format.kw(street.alone_kw[slot]))}`;
  const extra = t("extra_cost", {
    amount: format.money(Math.max(0, street.extra_cost)),
    percent: format.finePercent(street.allowance_percent / 100),
  });
  return [
    standing && notice("info", standing),
    street.over_limit && notice("warning", t("over_limit")),
    figures(
      [
        t("peak_avoided"),
        format.kw(street.alone_peak_kw - street.peak_kw),
        `${t("members")}: ${street.members}`,
      ],
      [t("peak"), format.kw(street.peak_kw), alone(format.kw(street.alone_peak_kw))],
      [
        t("load_factor"),
        format.percent(street.load_factor),
        alone(format.percent(street.alone_load_factor)),
      ],
    ),
    plot.draw("street", `${street.name}, kW`, format, shapes, describe),
    time.axis(format),
    legend(
      ["line price", t("together")],
      ["line habit", t("everyone_alone")],
      ["own", t("this_home")],
      street.limit_kw && ["line limit", `${t("limit")} ${format.kw(street.limit_kw)}`],
    ),
    !standing && html("p", { class: "note" }, extra),
  ];
}
