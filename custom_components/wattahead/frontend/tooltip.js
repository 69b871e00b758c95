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
  const rows = plan.devices
    .map((device) => describe(device, format, period, start, end))
    .filter(
      ({ device, why }) => why || device.prices || device.level || (device.look.direction && device.power_kw[period]),
    );
  const items = rows.map(({ device, state, why }) =>
    html(
      "li",
      { style: colourOf(plan, device) },
      html("i", { class: "block" }),
      html("b", {}, device.name),
      html("span", { class: "state" }, state),
      why && html("span", { class: "why" }, why),
    ),
  );
  return {
    nodes: [html("h3", {}, heading), html("ul", {}, ...items)],
    spoken: [heading, ...rows.flatMap(({ device, state, why }) => [`${device.name}: ${state}`, why])]
      .filter(Boolean)
      .join(". "),
  };
}

/** @param {Device} device @param {Format} format @param {number} period @param {number} start @param {number} end */
function describe(device, format, period, start, end) {
  const { level, prices } = device;
  const middle = (start + end) / 2;
  const state = [
    format.power(device, device.power_kw[period]),
    level && format.level(level.values[period + 1], level.unit),
    during(device.bars, middle)?.units,
  ];
  const [reason, mode] = [during(toldReasons(device), middle), during(device.bars, middle)?.mode];
  const why = [
    prices && `${format.say("buy")} ${format.price(prices.buy[period])}`,
    prices && `${format.say("sell")} ${format.price(prices.sell[period])}`,
    isEstimated(device, end) && format.say("estimated"),
    mode && format.mode(mode),
    reason && format.reason(reason, start),
  ];
  return { device, state: state.filter(Boolean).join(" · "), why: why.filter(Boolean).join(" · ") };
}
