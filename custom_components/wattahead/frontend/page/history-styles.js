export const HISTORY_STYLES = `
:host { container-type: inline-size; }
.pair { display: grid; gap: 16px; grid-template-columns: minmax(0, 1fr); }
@container (min-width: 860px) {
  .pair { grid-template-columns: minmax(0, 3fr) minmax(0, 2fr); }
  .content .pair { column-gap: 32px; }
}
.totals { margin-bottom: 8px; }
.totals small { font-size: 13px; white-space: normal; }
.totals small.gain { color: color-mix(in srgb, var(--success-color) 80%, var(--text)); }
.totals small.loss { color: var(--error-color); }
.choices { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 8px; margin: 14px 0 2px; }
.choice { display: flex; flex-wrap: wrap; gap: 4px; }
.choices .choice { gap: 0; border-radius: 20px; background: var(--wash); }
.choice button { height: auto; min-height: 40px; border-radius: 20px; text-align: start; }
.choice i { flex: none; }
.dates { flex-wrap: nowrap; gap: 2px; margin-bottom: 8px; }
.dates button { flex: 1; flex-direction: column; justify-content: center; min-width: 0; max-width: 64px; padding: 6px 0; border-radius: 12px; }
.dates button { font-size: 16px; color: var(--text); white-space: nowrap; }
.dates small { font-size: 11px; }

.bars { cursor: pointer; }
.chosen { fill: color-mix(in srgb, var(--primary-color) 16%, transparent); }
.amount.cost { fill: var(--energy-grid-consumption-color, #488fc2); }
.amount.saving { fill: var(--success-color); }
.amount.lost { fill: var(--error-color); }
tbody th, tbody td, tfoot th, tfoot td { padding-block: 7px; }
tfoot th, tfoot td { font-weight: 500; border-top: 1px solid var(--divider-color); }

.outcome { margin-top: 14px; font-size: 16px; }
.shares { display: grid; gap: 12px; margin: 14px 0; }
.shares li { display: grid; grid-template-columns: minmax(0, 1fr) auto; gap: 4px 12px; }
.shares .state { font-size: 14px; }
.shares i { grid-column: 1 / 3; width: max(var(--share), 3px); height: 8px; border-radius: 4px; }
.shares i.negative { background: repeating-linear-gradient(135deg, var(--colour) 0 2px, transparent 2px 5px); }
.outcome ~ .compared { margin-top: 6px; }

.why-panel { display: flex; flex-direction: column; }
.why-panel h3 { margin: 11px 0 8px; font-size: 16px; font-weight: 500; }
.why-panel .choice button[aria-pressed="false"] { background: var(--wash); }
.why-panel .scroller { max-height: none; }
@container (min-width: 860px) {
  .why-panel .scroller { flex: 1 1 0; min-height: 360px; }
}
.events { margin: 0; padding: 4px 0 0; list-style: none; }
.events > li { position: relative; margin-inline-start: 5px; padding: 0 0 14px; padding-inline-start: 16px; border-inline-start: 2px solid var(--divider-color); }
.events > li:last-child { border-color: transparent; }
.events > li::before { content: ""; position: absolute; inset-inline-start: -6px; width: 10px; height: 10px; border-radius: 50%; background: var(--colour); }
.events > .blank { --colour: var(--muted); color: var(--muted); }
.events time { display: block; margin-bottom: 3px; font-size: 12px; line-height: 10px; color: var(--muted); font-variant-numeric: tabular-nums; }
.sent { display: grid; gap: 3px; margin-top: 4px; font-size: 12px; color: var(--muted); hyphens: none; }
.sent li { display: flex; gap: 6px; }
.sent ha-icon { --mdc-icon-size: 14px; margin-top: 1px; }
`;
