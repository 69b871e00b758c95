/** The tab "What if". The form and the result stand side by side where there is room. */
export const WHAT_IF_STYLES = `
:host { container-type: inline-size; }
.sides, .outcome { display: grid; gap: 16px; align-items: start; grid-template-columns: minmax(0, 1fr); }
.outcome { scroll-margin: 112px 0 16px; }
.stale { opacity: 0.5; }
.waiting { display: none; }
h2 { margin-bottom: 4px; }

fieldset { display: grid; gap: 8px; min-width: 0; margin: 18px 0 0; padding: 0; border: 0; }
fieldset:disabled :disabled { opacity: 1; }
legend { display: flex; align-items: center; gap: 8px; margin-bottom: 8px; padding: 0; font-weight: 500; }
legend ha-icon { color: var(--primary-color); }
fieldset .help, fieldset .controls { margin: 0; }
fieldset .controls div { flex-wrap: wrap; }
.pairs { display: grid; gap: 10px 12px; grid-template-columns: repeat(2, minmax(0, 1fr)); }
.wide, .pairs.wide > :has(+ [hidden]) { grid-column: 1 / -1; }
label { display: grid; gap: 4px; align-content: end; font-size: 13px; color: var(--muted); }
.box { display: flex; align-items: center; gap: 6px; white-space: nowrap; }
input, select { width: 100%; text-overflow: ellipsis; }
label.wide input { width: calc(50% - 23px); }
.hours { display: grid; gap: 8px; justify-items: stretch; font-size: 13px; }
.hours .pairs > :last-child { grid-column: 1 / -1; }
.hours .pairs { padding-inline-start: 10px; border-inline-start: 2px solid var(--divider-color); }
.hours button { justify-self: start; }

.run { display: flex; align-items: center; gap: 12px; margin: 20px 0 8px; font-variant-numeric: tabular-nums; }
.run button { flex: none; justify-content: center; min-width: 120px; font-size: 14px; }
.run span { min-width: 3em; text-align: end; white-space: nowrap; }
progress { flex: 1; min-width: 0; height: 8px; appearance: none; border: 0; border-radius: 4px; overflow: hidden; background: var(--divider-color); }
::-webkit-progress-bar { background: none; }
::-webkit-progress-value { background: var(--primary-color); transition: width 0.3s; }
::-moz-progress-bar { background: var(--primary-color); }

.verdict { font-size: 22px; line-height: 1.25; hyphens: manual; }
ul.tried { display: flex; flex-wrap: wrap; gap: 6px; font-size: 13px; }
ul.tried li { padding: 4px 12px; border-radius: 14px; background: color-mix(in srgb, var(--colour) 18%, transparent); }
.summary .help { margin: 0; }
.totals { font-size: 14px; }
.totals th { position: static; white-space: normal; background: none; }
.totals th, .totals td { padding-block: 6px; }
.sum > * { font-weight: 500; border-top: 1px solid var(--divider-color); }

.unplanned { --colour: color-mix(in srgb, var(--muted) 45%, var(--paper)); }
.as_it_is { --colour: var(--energy-grid-consumption-color, #488fc2); }
.tried { --colour: var(--energy-solar-color, #ff9800); }
.bars { position: relative; display: flex; height: 180px; margin: 10px 0 30px 36px; direction: ltr; }
.bars p { position: absolute; inset-inline: 0; border-top: 1px solid var(--divider-color); }
.bars .level { border-color: var(--muted); }
.bars small { position: absolute; font-size: 11px; white-space: nowrap; }
.bars p small { right: calc(100% + 6px); translate: 0 -50%; }
.bars div { position: relative; display: flex; flex: 1; justify-content: center; gap: 1px; min-width: 0; }
.bars div small { top: calc(100% + 4px); }
.bars span { position: relative; width: 25%; max-width: 44px; }
.bars span::after { content: ""; position: absolute; inset: calc(100% - var(--to)) 0 var(--from); border-radius: 2px; background: var(--colour); }

@container (min-width: 820px) {
  .sides { grid-template-columns: 400px minmax(0, 1fr); }
  .waiting { display: grid; }
  .verdict { font-size: 26px; }
}
`;
