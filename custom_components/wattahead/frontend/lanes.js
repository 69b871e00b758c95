/**
 * The chart's lanes. Each draws downward from its own top, on the time axis that all share.
 * @import { Device, Level, Plan } from "./types.js"
 * @import { Group } from "./plan.js"
 * @import { Format } from "./format.js"
 */
import { svg } from "./dom.js";
import { colourOf, stacked } from "./look.js";
import { during, knownRuns, mean } from "./plan.js";

/**
 * @typedef {object} Frame
 * @property {Plan} plan
 * @property {Format} format
 * @property {(at: number) => number} x
 * @property {number} left
 * @property {number} right
 * @property {Group} periods Those in view.
 * @property {Group[]} columns The same, joined until each is wide enough to see.
 * @property {number} stretch How much taller than on a phone a lane is.
 *
 * @typedef {{label: string, style?: string, mark?: string}} Key
 * @typedef {{title: string, keys: Key[], height: number, shapes: SVGElement[]}} Lane
 */

const BAR_HEIGHT = 18;
const LETTER_WIDTH = 6.2;

/** @param {Frame} frame @returns {Lane[]} */
export function lanes(frame) {
  const { devices } = frame.plan;
  const stores = devices.filter(({ level }) => level?.unit === "%");
  return [
    ...devices.filter(({ prices }) => prices).map((grid, _, grids) => priceLane(frame, grid, grids.length > 1)),
    powerLane(frame),
    ...(stores.length ? [chargeLane(frame, stores)] : []),
    ...devices.filter(({ level }) => level?.unit === "°C").map((device) => temperatureLane(frame, device)),
    ...stacked(frame.plan)
      .reverse()
      .flatMap((device) => measuredLane(frame, device) ?? []),
    ...devices.filter(({ bars }) => bars?.length).map((device) => barLane(frame, device)),
  ];
}

/** @param {Frame} frame @param {Device} grid @param {boolean} isNamed @returns {Lane} */
function priceLane(frame, grid, isNamed) {
  const { plan, format, x, right, periods } = frame;
  const { buy = [], sell = [], estimated_from: estimatedFrom } = grid.prices ?? {};
  const height = 64 * frame.stretch;
  const [bought, sold] = [buy.slice(...periods), sell.slice(...periods)];
  const { y, rules } = scale(frame, [0, ...bought, ...sold], height, 3);
  const edges = plan.boundaries.slice(periods[0], periods[1] + 1).map(x);
  const shapes = [
    ...rules,
    svg("path", { class: "buy-area", d: stairs(edges, bought.map(y), y(0)) }),
    svg("path", { class: "line sell", d: stairs(edges, sold.map(y)) }),
    svg("path", { class: "line buy", d: stairs(edges, bought.map(y)) }),
  ];
  const keys = [
    { label: format.say("buy"), mark: "buy" },
    { label: format.say("sell"), mark: "sell" },
  ];
  const from = x(Math.max(estimatedFrom ?? Infinity, plan.boundaries[Math.max(periods[0], plan.past_periods ?? 0)]));
  if (from < right) {
    shapes.push(svg("rect", { class: "estimated", x: from, width: right - from, height, fill: "url(#hatch)" }));
    keys.push({ label: format.say("estimated"), mark: "hatched" });
  }
  const title = format.say("prices", { unit: `${format.currency}/kWh` });
  return { title: isNamed ? `${grid.name} · ${title}` : title, keys, height, shapes };
}

/** The power lane. What feeds the home is stacked upward, and what draws from it downward. @param {Frame} frame @returns {Lane} */
function powerLane(frame) {
  const { plan, format, x, columns } = frame;
  const devices = stacked(plan);
  const bands = [1, -1].flatMap((side) => {
    let reached = columns.map(() => 0);
    return devices.flatMap((device) => {
      const part = device.power_kw.map((kw) => Math.max(0, (kw || 0) * device.look.direction * side));
      const inner = reached;
      reached = columns.map((column, index) => inner[index] + side * mean(plan, part, column));
      return reached.some((kw, index) => kw !== inner[index]) ? [{ device, inner, outer: reached }] : [];
    });
  });
  const height = 140 * frame.stretch ** 2;
  const { y, rules } = scale(frame, [0, ...bands.flatMap(({ outer }) => extent(outer))], height, 6, Math.abs);
  const edges = [...columns.map(([first]) => first), frame.periods[1]].map((period) => x(plan.boundaries[period]));
  const shapes = bands.map(({ device, inner, outer }) => {
    const back = steps([...edges].reverse(), inner.map(y).reverse());
    return svg("path", { class: "band", style: colourOf(plan, device), d: `M${steps(edges, outer.map(y))}L${back}Z` });
  });
  const zero = svg("path", { class: "zero", d: `M${frame.left},${y(0)}H${frame.right}` });
  const side = (/** @type {string} */ key, /** @type {number} */ top) =>
    svg("text", { class: "side", x: frame.right - 4, y: top }, format.say(key));
  const keys = devices.map((device) => ({ label: device.name, style: colourOf(plan, device), mark: "block" }));
  return {
    title: format.say("power"),
    keys,
    height,
    shapes: [...rules, ...shapes, zero, side("supply", 10), side("use", height - 4)],
  };
}

/** A device's measured power against its planned, if a meter has told of any. @param {Frame} frame @param {Device} device @returns {Lane | null} */
function measuredLane(frame, device) {
  const { plan, format, x, columns, periods } = frame;
  const [planned, measured] = [device.power_kw, device.measured_kw ?? []].map((kw) =>
    columns.map((column) => mean(plan, kw, column)),
  );
  if (!measured.some(Number.isFinite) || ![...planned, ...measured].some(Boolean)) return null;
  const height = 36 * frame.stretch;
  const { y, rules } = scale(frame, [0, ...planned, ...measured], height, 2);
  const edges = [...columns.map(([first]) => first), periods[1]].map((period) => x(plan.boundaries[period]));
  const style = colourOf(plan, device);
  return {
    title: `${device.name} · kW`,
    keys: [{ label: format.say("planned"), style, mark: "block" }, measuredKey(format)],
    height,
    shapes: [
      ...rules,
      svg("path", { class: "planned", style, d: stairs(edges, planned.map(y), y(0)) }),
      svg("path", { class: "line measured", d: stairs(edges, measured.map(y)) }),
    ],
  };
}

/** @param {Format} format @returns {Key} */
function measuredKey(format) {
  return { label: format.say("measured"), mark: "measured" };
}

/** @param {Frame} frame @param {Device[]} stores @returns {Lane} */
function chargeLane(frame, stores) {
  const height = 60 * frame.stretch;
  const { y, rules } = scale(frame, [0, 100], height, 2);
  const keys = stores.map((device) => ({ label: device.name, style: colourOf(frame.plan, device) }));
  const shapes = [...rules, ...stores.map((device) => levelShape(frame, device, y))];
  return { title: frame.format.say("charge"), keys: [...keys, ...levelKeys(frame, stores)], height, shapes };
}

/** One device's temperature lane. A tank and a room would flatten each other on one scale. @param {Frame} frame @param {Device} device @returns {Lane} */
function temperatureLane(frame, device) {
  const { format, periods } = frame;
  const { values, measured = [] } = /** @type {Level} */ (device.level);
  const height = 44 * frame.stretch;
  const shown = [
    ...values.slice(periods[0], periods[1] + 1),
    ...measured.slice(periods[0]),
    ...targetsInView(frame, device).map(({ value }) => value),
  ];
  const [low, high] = extent(shown).map((celsius) => format.inDegrees(celsius));
  const { y, rules } = scale(frame, [low - 0.5, high + 0.5], height, 3);
  const shape = levelShape(frame, device, (celsius) => y(format.inDegrees(celsius)));
  return {
    title: `${device.name} · ${format.degrees}`,
    keys: levelKeys(frame, [device]),
    height,
    shapes: [...rules, shape],
  };
}

/** @param {Frame} frame @param {Device} device @returns {Lane} */
function barLane({ plan, format, x, left, right }, device) {
  const bars = (device.bars ?? [])
    .map((bar) => ({ ...bar, from: Math.max(x(bar.start), left), to: Math.min(x(bar.end), right) }))
    .filter(({ from, to }) => to > from);
  const shapes = bars.flatMap(({ from, to, start, mode }, index) => {
    const box = { x: from, width: Math.max(to - from, 1.5), height: BAR_HEIGHT, rx: mode ? 0 : 4 };
    const bar = svg("rect", { class: `bar ${mode ?? "run"}`, style: colourOf(plan, device), ...box });
    const label = format.clock(start);
    const hasRoom = !mode && (bars[index + 1]?.from ?? right) - to > label.length * LETTER_WIDTH + 8;
    return hasRoom ? [bar, svg("text", { x: to + 4, y: BAR_HEIGHT - 5 }, label)] : [bar];
  });
  const modes = new Set(bars.flatMap(({ mode }) => mode ?? []));
  const keys = [...modes].map((mode) => ({
    label: format.mode(mode),
    style: colourOf(plan, device),
    mark: `block ${mode}`,
  }));
  const track = svg("rect", { class: "track", x: left, width: right - left, height: BAR_HEIGHT });
  return { title: device.name, keys, height: BAR_HEIGHT, shapes: [track, ...shapes] };
}

/** @param {Frame} frame @param {Device} device @param {(value: number) => number} y */
function levelShape(frame, device, y) {
  const { plan, x, left, right, periods } = frame;
  const { values, measured = [], unit } = /** @type {Level} */ (device.level);
  const edges = plan.boundaries.slice(periods[0], periods[1] + 1).map(x);
  // A car that has left has no level to show.
  const isAway = (/** @type {number} */ index) =>
    device.look.leaves && during(device.reasons, plan.boundaries[periods[0] + index - 1])?.key === "away";
  /** @param {number[]} levels @param {number} [floor] */
  const path = (levels, floor) => {
    const heights = levels.slice(periods[0], periods[1] + 1).map(y);
    const runs = knownRuns(heights).map(([first, stop]) => {
      const points = heights.slice(first, stop).map((top, step) => {
        return `${step && !isAway(first + step) ? "L" : "M"}${edges[first + step]},${top}`;
      });
      const dot = points.length === 1 ? "m-1.5,0h3" : ""; // a lone reading
      return points.join("") + dot + (floor === undefined ? "" : `V${floor}H${edges[first]}Z`);
    });
    return runs.join("");
  };
  const targets = targetsInView(frame, device).map(({ start, end, value }) =>
    start === end
      ? svg("path", { class: "due", d: `M${x(start)},${y(value) - 5}l5,5l-5,5l-5,-5Z` })
      : svg("path", { class: "target", d: `M${Math.max(x(start), left)},${y(value)}H${Math.min(x(end), right)}` }),
  );
  const isFilled = unit === "%" && device.look.fills_level;
  const area = isFilled && svg("path", { class: "area", d: path(values, y(0)) });
  const read = path(measured) && svg("path", { class: "line measured", d: path(measured) });
  const line = svg("path", { class: "line", d: path(values) });
  return svg("g", { style: colourOf(plan, device) }, area, line, read, ...targets);
}

/** @param {Frame} frame @param {Device} device */
function targetsInView({ x, left, right }, { level }) {
  return (level?.targets ?? []).filter(({ start, end }) => x(end) >= left && x(start) <= right);
}

/** @param {Frame} frame @param {Device[]} devices @returns {Key[]} */
function levelKeys(frame, devices) {
  const targets = devices.flatMap((device) => targetsInView(frame, device));
  const marks = new Set(targets.map(({ start, end }) => (start === end ? "due" : "target")));
  const isMeasured = devices.some(({ level }) => level?.measured?.slice(frame.periods[0]).some(Number.isFinite));
  const keys = [...marks].map((mark) => ({ label: frame.format.say(mark), mark }));
  return isMeasured ? [measuredKey(frame.format), ...keys] : keys;
}

/**
 * A vertical scale that holds the values, with rules at round numbers.
 * @param {Pick<Frame, "format" | "left" | "right">} frame @param {number[]} values @param {number} height
 * @param {number} most About how many rules.
 * @param {(value: number) => number} [labelled]
 */
export function scale({ format, left, right }, values, height, most, labelled = (value) => value) {
  const [low, highest] = extent(values);
  const high = highest - low < 1e-6 ? low + 1 : highest;
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const sizes = [1, 2, 5, 10].map((factor) => factor * decade);
  const telling = sizes.filter((size) => Math.floor(high / size) > Math.ceil(low / size)); // one rule gives no scale
  const step = telling.find((size) => size * most >= high - low) ?? telling.at(-1) ?? decade;
  const y = (/** @type {number} */ value) => Math.round((10 * height * (high - value)) / (high - low)) / 10;
  const rules = [];
  for (let count = Math.ceil(low / step); count * step <= high + 1e-9; count++) {
    const top = y(count * step);
    const label = format.number(labelled(count * step), Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
    rules.push(svg("path", { class: "rule", d: `M${left},${top}H${right}` }));
    rules.push(svg("text", { class: "tick", x: left - 6, y: top + 3.5 }, label));
  }
  return { y, rules };
}

/** @param {number[]} values */
function extent(values) {
  const known = values.filter(Number.isFinite);
  return known.length ? [known.reduce((a, b) => Math.min(a, b)), known.reduce((a, b) => Math.max(a, b))] : [0, 0];
}

/** A path that holds each height from one edge to the next. @param {number[]} edges @param {number[]} heights */
function steps(edges, heights) {
  const turns = heights.map((top, index) => (index && top !== heights[index - 1] ? `H${edges[index]}V${top}` : ""));
  return `${edges[0]},${heights[0]}${turns.join("")}H${edges[edges.length - 1]}`;
}

/** Steps with a gap wherever a height is not known. With a `floor`, they are closed down to it. @param {number[]} edges @param {number[]} heights @param {number} [floor] */
function stairs(edges, heights, floor) {
  const runs = knownRuns(heights).map(([first, stop]) => {
    const line = `M${steps(edges.slice(first, stop + 1), heights.slice(first, stop))}`;
    return floor === undefined ? line : `${line}V${floor}H${edges[first]}Z`;
  });
  return runs.join("");
}
