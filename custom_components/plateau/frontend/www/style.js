// Every colour is the theme's.

import { GUTTER } from "./plot.js";

export const STYLE = `
:host {
  display: block;
  height: 100%;
  --muted: var(--secondary-text-color);
  --solar: var(--energy-solar-color, #ff9800);
  --battery: var(--energy-battery-out-color, #4db6ac);
  --base: color-mix(in srgb, var(--muted) 38%, transparent);
  --wash: color-mix(in srgb, var(--primary-text-color) 5%, transparent);
  --link: color-mix(in srgb, var(--primary-color) 75%, var(--primary-text-color));
}
ha-card { height: 100%; overflow: hidden; }
.card { padding: 16px; font-size: var(--ha-font-size-m, 14px); box-sizing: border-box; height: 100%; overflow: hidden auto; }
p, dl, dd, figure, h2, ul { margin: 0; padding: 0; }
button, select { font: inherit; color: inherit; }
button { border: 0; padding: 0; background: none; cursor: pointer; }
button:disabled { cursor: default; opacity: 0.45; }
:focus-visible { outline: 2px solid var(--primary-color); outline-offset: 1px; }
svg:focus:not(:focus-visible) { outline: none; }
.note, dt, .state, figcaption, th { color: var(--muted); font-size: 12px; font-weight: 400; }

.top { display: flex; flex-wrap: wrap; align-items: center; gap: 4px 16px; margin-bottom: 12px; }
h2 {
  flex: 1 1 auto; max-width: 100%; overflow: hidden; text-overflow: ellipsis; white-space: nowrap;
  font-size: var(--ha-card-header-font-size, 24px); font-weight: 400; line-height: 36px;
}
.tabs { display: flex; flex-wrap: wrap; }
.tab { padding: 8px 10px; border-bottom: 2px solid transparent; color: var(--muted); font-weight: 500; }
.tab[aria-selected="true"] { border-color: var(--primary-color); color: var(--link); }

.action {
  min-height: 36px; padding: 0 14px; border-radius: 18px; display: inline-flex; align-items: center;
  background: color-mix(in srgb, var(--primary-color) 14%, transparent);
  color: var(--link); font-weight: 500; text-decoration: none;
}
.action:hover:enabled, .action[aria-pressed="true"] {
  background: color-mix(in srgb, var(--primary-color) 32%, transparent);
}
.link { color: var(--link); font-weight: 500; white-space: nowrap; padding: 6px 4px; margin: -6px -4px; }

.notice {
  display: flex; flex-wrap: wrap; justify-content: space-between; gap: 4px 12px;
  margin-bottom: 12px; padding: 8px 12px; border-radius: 8px; overflow-wrap: anywhere;
  background: color-mix(in srgb, var(--tint, var(--info-color)) 14%, transparent);
}
.warning { --tint: var(--warning-color); }
.error { --tint: var(--error-color); scroll-margin: calc(var(--header-height, 56px) + 8px); }
.empty {
  display: flex; flex-direction: column; align-items: center; gap: 12px;
  padding: 24px 8px; color: var(--muted); text-align: center;
}
.spinner {
  width: 24px; height: 24px; border: 3px solid var(--divider-color); border-radius: 50%;
  border-top-color: var(--primary-color); animation: turn 1s linear infinite;
}
@keyframes turn { to { rotate: 1turn; } }
@media (prefers-reduced-motion) { .spinner { animation: none; } }

.figures { display: grid; grid-template-columns: repeat(3, auto); gap: 6px; line-height: 16px; margin-bottom: 12px; }
.figures div { padding: 8px; border-radius: 8px; background: var(--wash); }
.value { font-size: 20px; line-height: 28px; white-space: nowrap; }

.row { display: grid; grid-template-columns: ${GUTTER}px minmax(0, 1fr); padding-bottom: 6px; }
.row > ha-icon { grid-row: 1 / 3; align-self: center; color: var(--color); }
.row header { display: flex; align-items: baseline; gap: 12px; line-height: 20px; }
.row header .link { font-size: 12px; }
.name { flex: 1; min-width: 5.5em; text-align: start; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.state { min-width: 0; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.track { position: relative; height: 24px; border-radius: 4px; background: var(--wash); }
.track .now { position: absolute; inset-block: 0; border-left: 1px solid var(--primary-text-color); pointer-events: none; }
.run { position: absolute; inset-block: 0; min-width: 4px; border-radius: 4px; }
.run.open { z-index: 1; }
.run span, .bars span { position: absolute; inset-block: 3px; min-width: 2px; border-radius: 3px; }
.run .window { inset-block: 0; border-radius: 4px; background: color-mix(in srgb, var(--color) 16%, transparent); }
.run.ended .window { background: var(--wash); }
.run:hover .window, .run[aria-expanded="true"] .window { box-shadow: inset 0 0 0 1px var(--color); }
.run.short .window { box-shadow: inset 0 0 0 2px var(--error-color); background: color-mix(in srgb, var(--error-color) 25%, transparent); }
.run .watched, .bars .watched { border: 1.5px dashed var(--color); box-sizing: border-box; }
.past > * { grid-column: 2; }
.past .track { height: 16px; }
.run .planned, .bars .planned { background: var(--color); }
.run .done { background: color-mix(in srgb, var(--color) 35%, var(--muted)); opacity: 0.7; }
.run .running {
  inset-block: 0;
  background: repeating-linear-gradient(135deg, var(--color) 0 5px, color-mix(in srgb, var(--color) 55%, white) 5px 8px);
}
.row.curves > ha-icon { grid-row: 1; --mdc-icon-size: 20px; }
.row.curves figure { grid-column: 1 / 3; margin-top: 0; }
.row.curves figcaption { padding-left: ${GUTTER}px; }
.row.curves .name { flex: 1 0 auto; max-width: 45%; margin-inline-end: auto; }
.row.curves .note { grid-column: 2; }
.panel { grid-column: 1 / 3; margin-top: 6px; padding: 10px 12px; border-radius: 8px; background: var(--wash); }
.why { margin-top: 2px; overflow-wrap: anywhere; }
.actions, .chooser, .deadline, .deadline label { display: flex; flex-wrap: wrap; align-items: center; gap: 8px; }
.actions, .why + .note { margin-top: 10px; }
select {
  height: 36px; padding: 0 6px; border: 1px solid var(--divider-color); border-radius: 8px;
  background: var(--card-background-color);
}

figure { margin-top: 6px; position: relative; }
figcaption { display: flex; gap: 12px; justify-content: space-between; white-space: nowrap; overflow: hidden; }
.tooltip {
  position: absolute; bottom: 8px; z-index: 2; width: max-content; max-width: 70%; padding: 6px 10px;
  border: 1px solid var(--divider-color); border-radius: 8px; box-shadow: 0 2px 8px #0003;
  background: var(--card-background-color); font-size: 12px; pointer-events: none; overflow-wrap: anywhere;
}
.tooltip div { display: flex; align-items: center; gap: 6px; }
.tooltip span { flex: 1; margin-inline-end: 8px; }
.period { margin-bottom: 4px; }
.spans { margin: 0 0 10px; }
.amounts { table-layout: fixed; }
.amounts td:first-child { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.amounts th:last-child { text-align: end; }
.amounts i { display: block; height: 10px; border-radius: 2px; background: var(--color); }
tr.chosen { background: var(--wash); font-weight: 500; }
svg { display: block; direction: ltr; touch-action: pan-y; }
text { fill: var(--muted); font-size: 11px; }
text.day { fill: var(--primary-text-color); font-weight: 500; }
.rule { stroke: var(--divider-color); }
line.now { stroke: var(--primary-text-color); }
.cursor { stroke: var(--muted); stroke-dasharray: 2 2; }
.area { fill: var(--color); }
.area.price, .area.level { opacity: 0.14; }
.area.actual { opacity: 0.6; }
.area.solar, .area.battery { opacity: 0.75; }
.line { fill: none; stroke: var(--color); stroke-width: 1.5; stroke-linejoin: round; }
.price, .estimate, .own, .actual { --color: var(--primary-color); }
.base { --color: var(--base); }
.solar { --color: var(--solar); }
.battery, .level { --color: var(--battery); }
.heat, .band, .measured, .predicted { --color: #b0714f; }
.area.band { opacity: 0.12; }
.area.heat { opacity: 0.6; }
.line.measured { --color: var(--primary-text-color); }
.line.grid, .line.now, .present { --color: var(--primary-text-color); }
.habit { --color: var(--muted); }
.paid { --color: var(--success-color); }
.limit { --color: var(--error-color); }
.line.habit, .line.limit { stroke-dasharray: 5 3; }
.line.estimate { stroke-dasharray: 1.5 3; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 14px; margin-top: 6px; color: var(--muted); font-size: 12px; list-style: none; }
.legend li { display: flex; align-items: center; gap: 5px; }
.legend i, .tooltip i { flex: none; width: 10px; height: 10px; border-radius: 2px; background: var(--color); }
.legend i.line, .tooltip i.line { width: 14px; height: 0; border-top: 2px solid var(--color); border-radius: 0; background: none; }
.legend i.habit, .tooltip i.line.habit, .legend i.limit { border-top-style: dashed; }
.legend i.estimate { border-top-style: dotted; }
.legend i.now { width: 1px; height: 12px; border: 0; background: var(--color); }
.legend i.present { border: 1.5px solid var(--color); border-radius: 50%; background: none; }
.legend + .note { margin-top: 10px; }

.point { cursor: pointer; fill: var(--card-background-color); stroke: var(--primary-color); stroke-width: 2; }
.point:hover, .point.adopted { fill: var(--primary-color); }
.reach { fill: transparent; stroke: none; }
circle.present { fill: none; stroke: var(--color); stroke-width: 1.5; }
table { width: 100%; margin-top: 8px; border-collapse: collapse; }
th, td { padding: 3px 4px; text-align: start; }
td:last-child { text-align: end; }
tr + tr { border-top: 1px solid var(--divider-color); }
`;
