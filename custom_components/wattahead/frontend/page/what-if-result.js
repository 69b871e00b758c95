/**
 * A trial's bills, as a headline, a chart and two tables. `page/what_if_bills.py` makes the figures.
 *
 * @import { Child } from "../dom.js"
 * @import { Format } from "../format.js"
 * @import { Choice, Offers } from "./what-if-form.js"
 * @typedef {{bill: number, unplanned_bill: number, compared_with: string, missed: string[], gaps: {device: string, hours: number}[]}} Home
 * @typedef {{first: string, last: string, unplanned: number, as_it_is: number, tried: number | null}} Row
 * @typedef {{choice: Choice, as_it_is: Home, tried: Home | null, by: "day" | "week" | "month", rows: Row[]}} Result
 */
import { html, icon } from "../dom.js";
import { section } from "./tab.js";
import { dayRange, later } from "./what-if-days.js";
import { contractName, NEW_BATTERY } from "./what-if-form.js";

const MAX_LABELS = 7;

/** @param {Result} trial @param {Offers} offers @param {Format} format */
export function result(trial, offers, format) {
  const { choice, as_it_is: now, tried } = trial;
  const range = dayRange(format, choice.start, later(choice.start, choice.days - 1), { dateStyle: "medium" });
  return [
    section(
      "",
      html(
        "div",
        { class: "summary" },
        headline(trial, range, format),
        html("ul", { class: "tried" }, ...changes(choice, offers, format).map((text) => html("li", {}, text))),
        totals(trial, format),
        html("p", { class: "compared" }, (tried ?? now).compared_with),
        notices(trial, format),
        html("p", { class: "help" }, format.text("what_if_limits")),
      ),
    ),
    section(format.text(`what_if_by_${trial.by}`), chart(trial, format), byTime(trial, format)),
  ];
}

/** @param {Result} trial @param {string} range @param {Format} format */
function headline({ choice, as_it_is: now, tried }, range, format) {
  const saved = tried ? now.bill - tried.bill : now.unplanned_bill - now.bill;
  const [amount, daily] = [1, choice.days].map((days) => format.money(Math.abs(saved) / days));
  const tone = amount === format.money(0) ? "same" : saved > 0 ? "gain" : "loss";
  const told = format.text(`what_if_${tried ? "tried" : "planned"}_${tone}`, { amount });
  const span = tone === "same" || choice.days === 1 ? range : format.text("what_if_a_day", { range, amount: daily });
  return html("div", {}, html("h2", { class: `verdict ${tone}` }, told), html("p", { class: "muted" }, span));
}

/** What was tried, a few words for each change. @param {Choice} choice @param {Offers} offers @param {Format} format */
function changes({ batteries, panels, contract, caution }, offers, format) {
  const figure = (/** @type {number | null | undefined} */ value) => (value ? format.number(value, 0, 2) : "–");
  const sizes = Object.entries(batteries).map(([id, size]) => {
    const { name = "", capacity_kwh, max_power_kw } = { ...offers.batteries.find((each) => each.id === id), ...size };
    const values = { name, capacity: figure(capacity_kwh), power: figure(max_power_kw) };
    return format.text(id === NEW_BATTERY ? "what_if_with_new_battery" : "what_if_with_battery", values);
  });
  const arrays = offers.panels
    .filter(({ id }) => id in panels)
    .map(({ id, name }) => format.text("what_if_with_panels", { name, size: format.level(panels[id], "%") }));
  const others = [
    contract && contractName(contract, format),
    caution && format.translate(`selector.caution.options.${caution}`),
  ];
  return [...sizes, ...arrays, ...others].filter(Boolean);
}

/** @param {Result} trial @param {Format} format */
function totals({ as_it_is: now, tried }, format) {
  const homes = tried ? [now, tried] : [now];
  /** @param {string} key @param {(home: Home) => number} amount @param {string} [emphasis] */
  const row = (key, amount, emphasis) =>
    tableRow(
      format.text(`what_if_${key}`),
      homes.map((home) => format.money(amount(home))),
      emphasis,
    );
  return table(
    "totals",
    ["", format.text("what_if_as_it_is"), tried && format.text("what_if_tried")],
    row("bill_unplanned", (home) => home.unplanned_bill),
    row("saving", (home) => home.unplanned_bill - home.bill),
    row("bill_planned", (home) => home.bill, "sum"),
  );
}

/** @param {Result} trial @param {Format} format */
function notices({ as_it_is: now, tried }, format) {
  const gaps = [...now.gaps, ...(tried?.gaps ?? [])].map(({ device, hours }) =>
    format.text("what_if_gap", { name: device, hours: format.number(hours, 0, 1) }),
  );
  const missed = (tried ?? now).missed.map((name) => format.text("what_if_missed", { name }));
  const notice = (/** @type {string} */ text) =>
    html("li", { class: "warning" }, icon("alert-outline"), html("span", {}, text));
  return html("ul", { class: "notices" }, ...[...new Set([...missed, ...gaps])].map(notice));
}

/** The homes that a result has bills for. @param {Result} trial @returns {("unplanned" | "as_it_is" | "tried")[]} */
function homesOf({ tried }) {
  return tried ? ["unplanned", "as_it_is", "tried"] : ["unplanned", "as_it_is"];
}

/** Bars that stretch with the page. The table below has their figures. @param {Result} trial @param {Format} format */
function chart(trial, format) {
  const [{ rows, by }, homes] = [trial, homesOf(trial)];
  const ticks = ticksOf(rows.flatMap((row) => homes.map((home) => row[home] ?? 0)));
  const [low, high] = [ticks[0], ticks[ticks.length - 1]];
  const up = (/** @type {number} */ amount) => (100 * (amount - low)) / (high - low);
  const bar = (/** @type {string} */ home, /** @type {number} */ amount) =>
    html("span", { class: home, style: `--from: ${up(Math.min(amount, 0))}%; --to: ${up(Math.max(amount, 0))}%` });
  /** @type {Intl.DateTimeFormatOptions} */
  const short = by === "month" ? { month: "short" } : { day: "numeric", month: "numeric" };
  const every = Math.ceil(rows.length / MAX_LABELS);
  const columns = rows.map((row, index) => {
    const label = index % every === 0 && html("small", {}, dayRange(format, row.first, row.first, short));
    return html("div", {}, ...homes.map((home) => bar(home, row[home] ?? 0)), label);
  });
  const lines = ticks.map((amount) =>
    html(
      "p",
      { class: amount ? "" : "level", style: `bottom: ${up(amount)}%` },
      html("small", {}, format.number(amount, 0, 2)),
    ),
  );
  const keys = homes.map((home) =>
    html("span", {}, html("i", { class: `block ${home}` }), format.text(`what_if_${home}`)),
  );
  return html(
    "div",
    { role: "img", "aria-label": format.text("what_if_chart") },
    html("div", { class: "legend" }, html("b", {}, format.currency), ...keys),
    html("div", { class: "bars" }, ...lines, ...columns),
  );
}

/** Round amounts that enclose these, and zero. @param {number[]} amounts */
function ticksOf(amounts) {
  const [least, most] = [Math.min(0, ...amounts), Math.max(0, ...amounts)];
  const rough = Math.max(most - least, 0.04) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const first = Math.floor(least / step);
  return Array.from({ length: Math.max(Math.ceil(most / step) - first, 1) + 1 }, (_, index) => (first + index) * step);
}

/** @param {Result} trial @param {Format} format */
function byTime(trial, format) {
  const homes = homesOf(trial);
  /** @type {Intl.DateTimeFormatOptions} */
  const dates = trial.by === "month" ? { month: "short", year: "numeric" } : { day: "numeric", month: "short" };
  const rows = trial.rows.map((row) =>
    tableRow(
      dayRange(format, row.first, row.last, dates),
      homes.map((home) => format.money(row[home] ?? 0)),
    ),
  );
  const headings = [format.text("what_if_span"), ...homes.map((home) => format.text(`what_if_${home}`))];
  const region = {
    class: "scroller",
    role: "region",
    tabindex: 0,
    "aria-label": format.text(`what_if_by_${trial.by}`),
  };
  return html("div", region, table("", headings, ...rows));
}

/** @param {string} name @param {(string | null)[]} headings @param {Child[]} rows */
function table(name, headings, ...rows) {
  const cells = headings.map((text) => text !== null && html("th", { scope: "col" }, text));
  return html("table", { class: name }, html("thead", {}, html("tr", {}, ...cells)), html("tbody", {}, ...rows));
}

/** @param {string} heading @param {string[]} cells @param {string} [emphasis] */
function tableRow(heading, cells, emphasis) {
  return html(
    "tr",
    { class: emphasis },
    html("th", { scope: "row" }, heading),
    ...cells.map((text) => html("td", {}, text)),
  );
}
