/** Colours come from the theme; a device's own is `--colour`. */
export const STYLES = `
:host {
  display: block;
  --text: var(--primary-text-color);
  --muted: var(--secondary-text-color);
  --paper: var(--ha-card-background, var(--card-background-color));
  --wash: color-mix(in srgb, var(--text) 5%, transparent);
  --buy: #e2574c;
  --sell: var(--energy-grid-return-color, #8353d1);
}
[hidden], ul:empty, .own:empty, h2:empty { display: none !important; }
h2, h3, p, ul, dl, dd { margin: 0; padding: 0; list-style: none; }
b { font-weight: 500; color: var(--text); }
ha-icon { --mdc-icon-size: 18px; display: flex; flex: none; }
:focus-visible { outline: 2px solid var(--primary-color); outline-offset: 2px; }
.chart, button, input, select { scroll-margin-top: 110px; } /* clear of a header that stays */
.content { container-type: inline-size; padding: 16px; font-size: 14px; line-height: 1.35; overflow-wrap: anywhere; }
h2 { font-size: 20px; font-weight: 400; margin-bottom: 12px; }
.summary, .side-by-side, .beside { display: grid; gap: 12px; grid-template-columns: minmax(0, 1fr); }

.notices { display: grid; gap: 6px; }
.notices li { display: flex; gap: 10px; padding: 8px 10px; border-radius: 10px; }
.notices li { background: color-mix(in srgb, var(--colour) 14%, transparent); }
.notices ha-icon, .chips ha-icon { color: var(--colour); }
.info { --colour: var(--info-color); }
.warning { --colour: var(--warning-color); }
.error, .failed { --colour: var(--error-color); }

.headline { display: flex; flex-wrap: wrap; align-items: end; gap: 12px 32px; }
.figures { flex: auto; display: flex; flex-wrap: wrap; justify-content: space-between; gap: 8px 12px; }
dt { font-size: 12px; color: var(--muted); }
dd { font-size: 19px; white-space: nowrap; }
dd small { font-size: 11px; }
.gain { color: color-mix(in srgb, var(--success-color) 80%, var(--text)); }
.loss { color: var(--error-color); }
.compared { margin: 0; font-size: 11px; line-height: 1.35; color: var(--muted); overflow-wrap: anywhere; }

.chips { display: flex; flex-wrap: wrap; gap: 4px 14px; font-size: 13px; color: var(--muted); }
.allowances { display: flex; flex-wrap: wrap; gap: 4px 20px; font-size: 13px; color: var(--muted); }
.allowances li { display: flex; align-items: center; gap: 6px; }
.allowances progress { flex: none; appearance: none; width: 40px; height: 6px; border: 0; border-radius: 3px; overflow: hidden; background: var(--divider-color); }
.allowances ::-webkit-progress-bar { background: none; }
.allowances ::-webkit-progress-value { background: var(--primary-color); }
.allowances ::-moz-progress-bar { background: var(--primary-color); }
.chips li { display: flex; gap: 5px; }
.side-by-side { margin-top: 12px; }
.devices { display: grid; gap: 10px 8px; grid-template-columns: repeat(auto-fit, minmax(min(100%, 270px), 1fr)); }
.devices li, .tooltip li {
  display: grid; grid-template-columns: auto minmax(25%, 1fr) auto; column-gap: 10px; align-content: start;
}
.devices li > ha-icon {
  grid-row: span 2; align-self: start; padding: 8px; border-radius: 50%;
  color: var(--colour); background: color-mix(in srgb, var(--colour) 16%, transparent);
}
.devices .active > ha-icon { color: #fff; background: var(--colour); }
.state { font-size: 13px; text-align: end; font-variant-numeric: tabular-nums; }
.why { grid-column: 2 / 4; font-size: 13px; color: var(--muted); }
.devices:has(.panel) li { padding: 10px; border: 1px solid var(--divider-color); border-radius: 10px; }
.devices:has(.panel) { gap: 8px; }
.next { --colour: var(--muted); }

.controls { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 8px; margin: 0 0 2px; }
.controls div { display: flex; border-radius: 18px; background: var(--wash); }
button {
  display: flex; align-items: center; height: 36px; padding: 0 13px; border: 0; border-radius: 18px;
  font: inherit; font-size: 13px; color: var(--muted); background: none; cursor: pointer;
}
button[aria-pressed="true"] { color: var(--text); background: color-mix(in srgb, var(--primary-color) 22%, transparent); }
button.action { height: auto; min-height: 40px; gap: 6px; border-radius: 20px; color: var(--text); background: var(--wash); }
button.primary { font-weight: 500; color: var(--text-primary-color, #fff); background: var(--primary-color); }
:disabled, [aria-disabled="true"] { opacity: 0.55; cursor: default; }
input, select {
  box-sizing: border-box; min-width: 0; min-height: 40px; padding: 0 10px; font: inherit; font-size: 14px; color: var(--text);
  border: 1px solid var(--divider-color); border-radius: 8px; background: var(--card-background-color); accent-color: var(--primary-color);
}

.panel { grid-column: 1 / -1; display: grid; gap: 6px; grid-template-columns: minmax(0, 1fr); font-size: 13px; hyphens: auto; }
.devices .panel { margin-top: 8px; }
.panel .help { margin: 0; }
.orders { display: flex; flex-wrap: wrap; align-items: center; gap: 6px; }
.panel button { height: auto; min-height: 36px; color: var(--text); text-align: start; }
.panel .action { padding: 0 11px; }
.action[aria-checked="false"] { background: none; box-shadow: inset 0 0 0 1px color-mix(in srgb, var(--text) 22%, transparent); }
.action[aria-checked="true"] { font-weight: 500; background: color-mix(in srgb, var(--colour, var(--primary-color)) 32%, transparent); }
.action ha-icon { --mdc-icon-size: 16px; }
.panel .fold { margin-inline-start: auto; padding: 0 9px; color: var(--muted); }
.panel :is(label, .switched, .weekday) { display: flex; align-items: center; gap: 6px; }
.orders .switched { flex: 1 0 calc(100% - 48px); }
.orders label { flex-wrap: wrap; padding-inline: 2px; }
.panel input { min-height: 36px; padding: 0 8px; flex: none; }
.panel input[type="number"] { width: 68px; }
.panel :is(.unit, .status, .off input) { color: var(--muted); }
.panel .toggle { gap: 8px; padding: 0 2px; border-radius: 8px; }
.toggle::before {
  content: ""; flex: none; width: 34px; height: 20px; border-radius: 10px; transition: background-position 0.15s;
  background: radial-gradient(circle, #fff 6.5px, transparent 7.5px) 0 0 / 20px no-repeat color-mix(in srgb, var(--muted) 60%, transparent);
}
.toggle[aria-checked="true"]::before { background-position: 100% 0; background-color: var(--primary-color); }
.panel .settings { display: grid; gap: 4px; padding: 8px 10px; border-radius: 10px; background: var(--wash); }
.panel .settings h3 { font-size: 13px; font-weight: 500; }
.panel .settings label > :first-child, .weekday .toggle { flex: 1; }
.panel .settings .unit { min-width: 1.2em; }
.refusal { padding: 8px 10px; border-radius: 10px; background: color-mix(in srgb, var(--error-color) 16%, transparent); }

.explorer, .chart { position: relative; }
.chart { direction: ltr; touch-action: pan-y pinch-zoom; user-select: none; -webkit-user-select: none; cursor: crosshair; }
.chart { -webkit-tap-highlight-color: transparent; }
svg { display: block; overflow: visible; }
text { font-size: 11px; fill: var(--muted); }
.tick, .side { text-anchor: end; }
.side { paint-order: stroke; stroke: var(--paper); stroke-width: 3px; stroke-linejoin: round; }
.hour { text-anchor: middle; }
.strong { font-weight: 500; fill: var(--text); }
.legend { display: flex; flex-wrap: wrap; gap: 1px 10px; padding: 11px 0 7px; font-size: 12px; color: var(--muted); }
.legend b { margin-right: auto; }
i { display: inline-block; width: 12px; height: 3px; margin-inline-end: 4px; vertical-align: middle; border-radius: 2px; }
i { background: var(--colour); }
i.block { width: 9px; height: 9px; margin-top: -2px; }
i.target { height: 0; border-top: 2px dotted var(--muted); border-radius: 0; background: none; }
i.due { width: 5px; height: 5px; border: 1.5px solid var(--muted); border-radius: 0; background: none; rotate: 45deg; }
i.hatched { height: 10px; background: repeating-linear-gradient(135deg, var(--muted) 0 1px, transparent 1px 4px); }
.buy { --colour: var(--buy); }
.sell { --colour: var(--sell); }
.rule { stroke: var(--divider-color); opacity: 0.55; }
.day, .stripe { stroke: var(--muted); opacity: 0.4; }
.zero { stroke: var(--paper); stroke-width: 0.6; }
.past { fill: var(--wash); }
.measured { --colour: var(--text); }
.line.measured { stroke-width: 1.25; }
.planned { fill: var(--colour); opacity: 0.6; }
.now { stroke: var(--text); stroke-width: 1.5; }
.line { fill: none; stroke: var(--colour); stroke-width: 2; stroke-linejoin: round; }
.line.sell { stroke-width: 1.5; }
.area { fill: var(--colour); opacity: 0.16; }
.buy-area { fill: var(--buy); opacity: 0.09; }
.band { fill: var(--colour); }
.target { stroke: var(--colour); stroke-width: 1.5; stroke-dasharray: 2 3; }
.due { fill: var(--paper); stroke: var(--colour); stroke-width: 2; }
.track { fill: var(--wash); }
.bar { fill: var(--shade, var(--colour)); }
i.block { background: var(--shade, var(--colour)); }
.self_consumption { --shade: color-mix(in srgb, var(--colour) 35%, transparent); }
.charge { --shade: var(--energy-grid-consumption-color, #488fc2); }
.export { --shade: var(--sell); }
.hold { --shade: #78828c; }
.no_discharge { --shade: #b4bcc4; }
.no_charge { --shade: #e9c46a; }
.backup { --shade: var(--energy-gas-color, #8e021b); }
.both { --shade: #f0a030; }
.cursor { position: absolute; top: 30px; bottom: 18px; min-width: 2px; background: var(--text); opacity: 0.35; }

.tooltip {
  position: absolute; width: 100%; z-index: 1; box-sizing: border-box; padding: 10px 12px; overflow-y: auto;
  font-size: 13px; border: 1px solid var(--divider-color); border-radius: 10px;
  background: var(--card-background-color); box-shadow: 0 4px 16px #0003;
}
.tooltip.floating { width: 310px; pointer-events: none; }
@media (hover: hover) { .tooltip { pointer-events: none; } }
.tooltip h3 { font-size: 14px; font-weight: 500; }
.tooltip li { margin-top: 4px; column-gap: 4px; }
.tooltip i.block { margin-top: 4px; }
.tooltip .why { font-size: 12px; }

.scroller { max-height: 70vh; margin-top: 10px; overflow: auto; }
table { width: 100%; border-spacing: 0; font-size: 13px; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
th, td { padding: 4px 5px; text-align: end; font-weight: 400; white-space: nowrap; }
td[style] { background: color-mix(in srgb, var(--colour) var(--depth), transparent); }
th { position: sticky; background: var(--card-background-color); }
th:first-child { inset-inline-start: 0; padding-inline-start: 0; text-align: start; }
thead th { vertical-align: bottom; top: 0; z-index: 1; font-weight: 500; white-space: normal; border-bottom: 1px solid var(--divider-color); }
thead span { display: -webkit-box; -webkit-box-orient: vertical; -webkit-line-clamp: 2; overflow: hidden; }
thead span { max-width: 7em; margin-inline-start: auto; }
thead small { white-space: nowrap; }
thead th:first-child { z-index: 2; }
small { display: block; font-weight: 400; color: var(--muted); }
.nothing { color: var(--muted); opacity: 0.6; }
td[colspan] { padding: 2px 0; text-align: start; white-space: normal; color: var(--muted); }
td[colspan] div { position: sticky; inset-inline-start: 0; max-width: calc(var(--width) - 16px); }
.date td[colspan] { padding: 12px 0 4px; font-size: 15px; font-weight: 500; color: var(--text); }
tr:not(.reason, .date) + .reason td { padding-top: 8px; }
.help { margin-top: 8px; font-size: 12px; color: var(--muted); }

.empty { display: grid; justify-items: center; gap: 8px; padding: 16px 0 20px; text-align: center; }
.empty ha-icon {
  --mdc-icon-size: 32px; padding: 16px; border-radius: 50%; color: var(--colour, var(--primary-color));
  background: color-mix(in srgb, currentColor 14%, transparent);
}
.empty h3 { font-size: 16px; font-weight: 500; }
.empty p { max-width: 46ch; color: var(--muted); }
.empty .cause { padding: 8px 12px; border-radius: 10px; color: var(--text); background: var(--wash); }
.empty a { padding: 10px 16px; font-weight: 500; color: var(--primary-color); text-decoration: none; }

/* As narrow as the card picker's preview, where the chart would be out of sight. */
@container (max-width: 260px) {
  .chips, .own, .devices li:not(.next), .controls div:first-child { display: none; }
  .figures div { flex: 40%; }
}
@container (min-width: 700px) {
  .figures { justify-content: start; column-gap: 40px; }
  dd { font-size: 26px; }
  .devices li { padding: 10px; border: 1px solid var(--divider-color); border-radius: 10px; }
  .devices .next { border-style: dashed; }
  .legend b { margin-right: 10px; }
}
/* Wide enough for the devices to stand beside the chart. */
@container (min-width: 900px) {
  .side-by-side:has(.devices .panel) { grid-template-columns: minmax(0, 1fr) clamp(350px, 30%, 420px); column-gap: 24px; align-items: start; }
  .side-by-side:has(.devices .panel) .beside { order: 1; }
}
`;
