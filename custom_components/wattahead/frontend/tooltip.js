/**
 * One period's figures and reasons.
 * @import { Device, Plan } from "./types.js"
 * @import { Voice } from "./voice.js"
 */
import { html } from "./dom.js";
import { colourOf, kindOf } from "./kinds.js";
import { during, isEstimated, toldReasons } from "./plan.js";

/** To see, and to hear. @param {Plan} plan @param {Voice} voice @param {number} period */
export function tooltip(plan, voice, period) {
  const [start, end] = plan.boundaries.slice(period, period + 2);
  const heading = `${voice.weekday(start)} ${voice.clock(start)}–${voice.clock(end)}`;
  const rows = plan.devices
    .map((device) => describe(device, voice, period, start, end))
    .filter(
      ({ device, why }) => why || device.prices || device.level || (kindOf(device).gives && device.power_kw[period]),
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

/** @param {Device} device @param {Voice} voice @param {number} period @param {number} start @param {number} end */
function describe(device, voice, period, start, end) {
  const { level, prices } = device;
  const middle = (start + end) / 2;
  const state = [
    voice.power(device, device.power_kw[period]),
    level && voice.level(level.values[period + 1], level.unit),
    during(device.bars, middle)?.units,
  ];
  const [reason, mode] = [during(toldReasons(device), middle), during(device.bars, middle)?.mode];
  const why = [
    prices && `${voice.say("buy")} ${voice.price(prices.buy[period])}`,
    prices && `${voice.say("sell")} ${voice.price(prices.sell[period])}`,
    isEstimated(device, end) && voice.say("estimated"),
    mode && voice.mode(mode),
    reason && voice.reason(reason, start),
  ];
  return { device, state: state.filter(Boolean).join(" · "), why: why.filter(Boolean).join(" · ") };
}
