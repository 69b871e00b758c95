/**
 * The lanes on one time axis.
 * @import { Frame, Lane } from "./lanes.js"
 * @import { Plan } from "./types.js"
 * @import { Format } from "./format.js"
 */
import { html, svg } from "./dom.js";
import { lanes } from "./lanes.js";
import { groups, periodAt } from "./plan.js";

const HOUR = 3600;
const GUTTER = 36;
const LEAD = 10; // so that the line for now stands clear of the scale
const COLUMN_MINUTES = [1, 5, 15, 30, 60, 120, 180];
const NARROWEST_COLUMN = 2.5;
const TICK_HOURS = [1, 2, 3, 6, 12, 24];
const NARROWEST_TICK = 46;
const PAST_SHARE = 1 / 3; // of the hours ahead

/**
 * @param {Plan} plan @param {Format} format @param {number} now @param {number} hours @param {number} width
 * @returns {Frame & {timeAt: (x: number) => number}}
 */
export function frameOf(plan, format, now, hours, width) {
  const back = plan.past_periods ? hours * HOUR * PAST_SHARE : 0;
  /** @type {[number, number]} */
  const periods = [periodAt(plan, now - back), periodAt(plan, now + hours * HOUR) + 1];
  const [start, end] = periods.map((period) => plan.boundaries[period]);
  const perSecond = (width - GUTTER - LEAD) / (end - start);
  const minutes = COLUMN_MINUTES.find((each) => each * 60 * perSecond >= NARROWEST_COLUMN) ?? 360;
  return {
    plan,
    format,
    periods,
    columns: groups(plan, periods, midnight(format, start), minutes * 60, new Set([plan.past_periods ?? 0])),
    left: GUTTER,
    right: width,
    stretch: width > 700 ? 1.25 : 1,
    x: (at) => Math.round(10 * (GUTTER + LEAD + (at - start) * perSecond)) / 10,
    timeAt: (x) => start + (x - GUTTER - LEAD) / perSecond,
  };
}

/** The start of the day, unless the clocks have changed since. @param {Format} format @param {number} at */
export function midnight(format, at) {
  return (Math.floor(at / 60) - format.minuteOfDay(at)) * 60;
}

/** @param {Frame} frame @param {number} now */
export function chart(frame, now) {
  const ticks = ticksOf(frame);
  const nowX = frame.x(now);
  const isOver = nowX > frame.right; // a day of the history
  const hasPast = Boolean(frame.plan.past_periods);
  /** @param {Lane} lane */
  const draw = ({ title, keys, height, shapes }) => {
    const legend = keys.map(({ label, style, mark = "" }) =>
      html("span", {}, html("i", { class: mark, style }), label),
    );
    const lines = ticks.map(({ x, isDay }) => svg("path", { class: isDay ? "day" : "rule", d: `M${x},0V${height}` }));
    const past = hasPast && !isOver && svg("rect", { class: "past", x: frame.left, width: nowX - frame.left, height });
    const present = !isOver && svg("path", { class: "now", d: `M${nowX},0V${height}` });
    return html(
      "div",
      { class: "lane" },
      html("div", { class: "legend" }, html("b", {}, title), ...legend),
      svg("svg", { width: frame.right, height }, past, ...lines, ...shapes, present),
    );
  };
  const axis = () => {
    const labels = ticks
      .filter(({ x }) => (isOver || x > nowX + 34 || (hasPast && x < nowX - 34)) && x < frame.right - 14)
      .map(({ x, label, isDay }) => svg("text", { class: isDay ? "hour strong" : "hour", x, y: 14 }, label));
    const present = !isOver && svg("text", { class: "hour strong", x: nowX, y: 14 }, frame.format.say("now"));
    return svg("svg", { width: frame.right, height: 18 }, present, ...labels);
  };
  const stripes = svg("path", { class: "stripe", d: "M1,0V7" });
  const tile = { id: "hatch", width: 7, height: 7, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" };
  const drawn = lanes(frame).map(draw);
  // The times stand under the power as well, since a tall chart's foot is often out of sight.
  const afterPower = frame.plan.devices.filter(({ prices }) => prices).length + 1;
  const below = drawn.splice(afterPower);
  const hatch = svg("svg", { width: 0, height: 0 }, svg("pattern", tile, stripes));
  return [hatch, ...drawn, axis(), ...below, below.length > 0 && axis()];
}

/** Whole hours by the user's clock, as far apart as their labels need. @param {Frame} frame */
function ticksOf({ plan, format, periods, x }) {
  const [start, end] = periods.map((period) => plan.boundaries[period]);
  const every = TICK_HOURS.find((hours) => x(start + hours * HOUR) - x(start) >= NARROWEST_TICK) ?? 24;
  const ticks = [];
  for (let at = midnight(format, start); at <= end; at += HOUR) {
    const hour = Math.floor(format.minuteOfDay(at) / 60);
    if (at > start && hour % every === 0) {
      ticks.push({ x: x(at), isDay: hour === 0, label: hour ? format.hour(at) : format.weekday(at) });
    }
  }
  return ticks;
}
