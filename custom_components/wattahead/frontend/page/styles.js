/** The page's frame, as Home Assistant draws its own. */
export const PAGE_STYLES = `
:host { display: block; min-height: 100%; color: var(--primary-text-color); background: var(--primary-background-color); }
[hidden] { display: none !important; }
:focus-visible { outline: 2px solid currentColor; outline-offset: -4px; }
header {
  position: sticky; top: 0; z-index: 4; display: flex; flex-wrap: wrap; align-items: center; column-gap: 8px; padding: 0 12px;
  color: var(--app-header-text-color, var(--primary-text-color)); background: var(--app-header-background-color);
  border-bottom: var(--app-header-border-bottom, 1px solid var(--divider-color));
}
h1 { min-width: 0; margin: 0 12px; overflow: hidden; font-size: 20px; font-weight: 400; line-height: 55px; white-space: nowrap; text-overflow: ellipsis; }
button, select, a { font: inherit; color: inherit; background: none; border: 0; cursor: pointer; }
.round { display: flex; flex: none; align-items: center; justify-content: center; width: 44px; height: 44px; padding: 0; border-radius: 50%; }
select { min-width: 0; height: 40px; margin: 7px 0 8px; padding: 0 8px; font-size: 20px; text-overflow: ellipsis; }
option { font-size: 16px; color: var(--primary-text-color); background: var(--card-background-color); }
[role="tablist"] { display: flex; flex: 1; align-self: stretch; overflow-x: auto; scrollbar-width: none; }
[role="tab"] { min-height: 44px; padding: 0 20px; font-size: 14px; font-weight: 500; white-space: nowrap; opacity: 0.75; }
[role="tab"][aria-selected="true"] { opacity: 1; box-shadow: inset 0 -2px var(--app-header-selection-bar-color, currentColor); }
h1, select { max-width: 30%; }
main { box-sizing: border-box; max-width: 1400px; margin: 0 auto; padding: 16px; }
.narrow { padding: 0 4px; column-gap: 0; }
.narrow h1, .narrow select { flex: 1; max-width: none; }
.narrow [role="tablist"] { flex: 100%; order: 1; }
.narrow [role="tab"] { flex: 1 0 auto; padding: 0 6px; }
.narrow + main { padding: 8px; }
`;

/** What tabs share beyond the card's styles. */
export const TAB_STYLES = `
.tab { display: grid; gap: 16px; grid-template-columns: minmax(0, 1fr); hyphens: auto; }
.columns { display: grid; gap: 16px; align-items: start; grid-template-columns: repeat(auto-fit, minmax(min(100%, 420px), 1fr)); }
.fields { display: grid; gap: 12px 16px; grid-template-columns: repeat(auto-fill, minmax(min(100%, 220px), 1fr)); }
.fields label { display: grid; gap: 4px; align-content: end; font-size: 13px; color: var(--muted); }
.fields input, .fields select { width: 100%; }
.muted { color: var(--muted); }
a { color: var(--primary-color); }
`;
