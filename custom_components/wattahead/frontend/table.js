/**
 * The plan to read: a row for each hour, cut wherever a reason or a battery's mode begins.
 * @import { Group } from "./plan.js"
 * @import { Device, Plan } from "./types.js"
 * @import { Format } from "./format.js"
 */
import { midnight } from "./chart.js";
import { html } from "./dom.js";
import { colourOf, stacked } from "./look.js";
import { changes, during, groups, isEstimated, mean, periodAt } from "./plan.js";

/** @typedef {{name: string, unit: string, cell: (group: Group) => HTMLElement}} Column */

/** @param {Plan} plan @param {Format} format @param {number} now @param {number} hours */
export function table(plan, format, now, hours) {
  const { boundaries } = plan;
  /** @type {Group} */
  const periods = [periodAt(plan, now), periodAt(plan, now + hours * 3600) + 1];
  const told = changes(plan, -Infinity)
    .filter(({ reason }) => reason.end > now)
    .map((change) => ({ ...change, period: Math.max(periodAt(plan, change.reason.start), periods[0]) }));
  const columns = columnsOf(plan, format, periods);
  const across = (/** @type {string} */ kind, /** @type {(Node | string)[]} */ ...content) =>
    html("tr", { class: kind }, html("td", { colspan: columns.length + 1 }, html("div", {}, ...content)));

  const switches = plan.devices.flatMap(({ bars = [] }) => bars.map(({ start }) => periodAt(plan, start)));
  const cuts = new Set([...told.map(({ period }) => period), ...switches]);
  const rows = groups(plan, periods, midnight(format, now), 3600, cuts).flatMap((group, index, all) => {
    const start = boundaries[group[0]];
    const isNewDay = !index || format.day(start) !== format.day(boundaries[all[index - 1][0]]);
    const reasons = told
      .filter(({ period }) => period === group[0])
      .map(({ device, reason }) => {
        const span = `${format.clock(Math.max(reason.start, start))}–${format.when(reason.end, start)}`;
        const mark = html("i", { class: "block", style: colourOf(plan, device) });
        return across("reason", mark, html("b", {}, device.name), ` ${span} · ${format.reason(reason, start)}`);
      });
    const row = html(
      "tr",
      {},
      html("th", { scope: "row" }, format.clock(start)),
      ...columns.map(({ cell }) => cell(group)),
    );
    return [isNewDay && across("date", format.day(start)), ...reasons, row];
  });
  const heads = columns.map(({ name, unit }) =>
    html("th", { scope: "col" }, html("span", { title: name }, name), " ", html("small", {}, unit)),
  );
  const head = html("thead", {}, html("tr", {}, html("th", { scope: "col" }, format.say("time")), ...heads));
  return html("table", {}, head, html("tbody", {}, ...rows));
}

/** @param {Plan} plan @param {Format} format @param {Group} periods @returns {Column[]} */
function columnsOf(plan, format, periods) {
  const devices = stacked(plan).reverse();
  /** @type {Column} */
  const cost = {
    name: format.say("cost"),
    unit: format.currency,
    cell: (group) =>
      html(
        "td",
        {},
        format.number(
          plan.cost.slice(...group).reduce((a, b) => a + b),
          2,
        ),
      ),
  };
  return [
    ...devices.flatMap((grid) => priceColumns(plan, grid, format, periods)),
    cost,
    ...devices.flatMap((device) => deviceColumns(plan, device, format)),
  ];
}

/** A grid's price columns. The dearer a price to buy, the deeper its tint. @param {Plan} plan @param {Device} grid @param {Format} format @param {Group} periods @returns {Column[]} */
function priceColumns(plan, grid, format, periods) {
  const { prices } = grid;
  if (!prices) return [];
  const sorted = prices.buy.slice(...periods).sort((a, b) => a - b);
  const [low, range] = [sorted[0], sorted[sorted.length - 1] - sorted[0]];
  const isNamed = plan.devices.some((other) => other.prices && other !== grid);
  return /** @type {const} */ (["buy", "sell"]).map((way) => ({
    name: isNamed ? `${grid.name} ${format.say(way)}` : format.say(way),
    unit: `${format.currency}/kWh`,
    cell: (group) => {
      const price = mean(plan, prices[way], group);
      const tint =
        way === "buy" && range
          ? `--colour: var(--buy); --depth: ${Math.round((45 * (price - low)) / range)}%`
          : undefined;
      const mark = isEstimated(grid, plan.boundaries[group[1]]) ? "≈ " : "";
      return html("td", { style: tint }, mark + format.number(price, Math.abs(price) < 10 ? 3 : 1));
    },
  }));
}

/** @param {Plan} plan @param {Device} device @param {Format} format @returns {Column[]} */
function deviceColumns(plan, device, format) {
  const { name, level } = device;
  const colour = colourOf(plan, device);
  const most = device.power_kw.reduce((a, b) => Math.max(a, Math.abs(b)), 0);
  /** @type {Column["cell"]} */
  const power = (group) => {
    const kw = mean(plan, device.power_kw, group);
    if (Math.abs(kw) < 0.005) return html("td", { class: "nothing" }, format.number(0, 0));
    return html(
      "td",
      { style: `${colour}; --depth: ${Math.round(8 + (32 * Math.abs(kw)) / most)}%` },
      format.number(kw, 2),
    );
  };
  const columns = [{ name, unit: "kW", cell: power }];
  if (level?.unit === "%") {
    columns.push({ name, unit: "%", cell: ([, stop]) => html("td", {}, format.number(level.values[stop], 0)) });
  } else if (level) {
    const degrees = (/** @type {number} */ boundary) => format.number(format.inDegrees(level.values[boundary]), 1);
    columns.push({ name, unit: format.degrees, cell: ([, stop]) => html("td", {}, degrees(stop)) });
  }
  if (device.bars?.[0]?.mode) {
    const mode = (/** @type {number} */ period) => during(device.bars, plan.boundaries[period])?.mode ?? "";
    columns.push({ name, unit: format.say("mode"), cell: ([first]) => html("td", {}, format.mode(mode(first))) });
  }
  return columns;
}
