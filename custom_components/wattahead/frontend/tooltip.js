/**
 * One period's figures and reasons.
 * @import { Device, Plan } from "./types.js"
 * @import { Format } from "./format.js"
 */
import { html } from "./dom.js";
import { colourOf } from "./look.js";
import { during, isEstimated, toldReasons } from "./plan.js";

/** A period's tooltip, as nodes and as text for a screen reader. @param {Plan} plan @param {Format} format @param {number} period */
export function tooltip(plan, format, period) {
  const [start, end] = plan.boundaries.slice(period, period + 2);
  const heading = `${format.weekday(start)} ${format.clock(start)}–${format.clock(end)}`;
  const isPast = period < (plan.past_periods ?? 0);
  const rows = plan.devices.flatMap((device) => describe(device, format, period, start, end, isPast));
  const items = rows.map(({ device, state, notes }) =>
    html(
      "li",
      { style: colourOf(plan, device) },
      html("i", { class: "block" }),
      html("b", {}, device.name),
      html("span", { class: "state" }, state),
      ...notes.map((note) => html("span", { class: "why" }, note)),
    ),
  );
  return {
    nodes: [html("h3", {}, heading), html("ul", {}, ...items)],
    spoken: [
      heading,
      ...rows.flatMap(({ device, state, notes }) => [state ? `${device.name}: ${state}` : device.name, ...notes]),
    ]
      .filter(Boolean)
      .join(". "),
  };
}

/** A device's row, if there is anything to tell. @param {Device} device @param {Format} format @param {number} period @param {number} start @param {number} end @param {boolean} isPast */
function describe(device, format, period, start, end, isPast) {
  const { level, prices } = device;
  const middle = (start + end) / 2;
  /** @param {number[] | undefined} kw @param {number[] | undefined} levels */
  const figures = (kw = [], levels = []) =>
    [
      Number.isFinite(kw[period]) && format.power(device, kw[period]),
      level && Number.isFinite(levels[period + 1]) && format.level(levels[period + 1], level.unit),
    ]
      .filter(Boolean)
      .join(" · ");
  const [meant, read] = [figures(device.power_kw, level?.values), figures(device.measured_kw, level?.measured)];
  const compared = [
    read && format.say("measured_value", { value: read }),
    meant && format.say("planned_value", { value: meant }),
  ];
  const state = isPast ? [] : [meant, during(device.bars, middle)?.units];
  const isPriced = prices && Number.isFinite(prices.buy[period]);
  const [reason, mode] = [during(toldReasons(device), middle), during(device.bars, middle)?.mode];
  const why = [
    isPriced && `${format.say("buy")} ${format.price(prices.buy[period])}`,
    isPriced && `${format.say("sell")} ${format.price(prices.sell[period])}`,
    !isPast && isEstimated(device, end) && format.say("estimated"),
    mode && format.mode(mode),
    reason && format.reason(reason, start),
  ];
  const notes = [...(isPast ? compared : []), why.filter(Boolean).join(" · ")].filter(Boolean);
  const flows = device.look.direction && (device.power_kw[period] || device.measured_kw?.[period]);
  const isTold = why.some(Boolean) || ((level || flows) && (meant || read));
  return isTold ? [{ device, state: state.filter(Boolean).join(" · "), notes }] : [];
}
