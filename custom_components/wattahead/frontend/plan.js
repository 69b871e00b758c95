/** Looking things up in a plan. @import { Device, Plan, Reason } from "./types.js" */

/** Reasons that say no more than the figures beside them. */
const ROUTINE = new Set(["import", "export", "self_sufficient", "producing", "no_sun", "served", "link_has_room"]);

/** @typedef {[first: number, stop: number]} Group A run of periods. */

/** The period under way, or the nearest. @param {Plan} plan @param {number} at */
export function periodAt({ boundaries }, at) {
  let [low, high] = [0, boundaries.length - 2];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if (boundaries[middle] <= at) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** @param {Device} device */
export function toldReasons(device) {
  return device.reasons.filter((reason) => !ROUTINE.has(reason.key));
}

/** @template {{start: number, end: number}} T @param {T[] | undefined} stretches @param {number} at */
export function during(stretches, at) {
  return stretches?.find(({ start, end }) => start <= at && at < end);
}

/** Every reason that begins after an instant, soonest first. @param {Plan} plan @param {number} after */
export function changes(plan, after) {
  return plan.devices
    .flatMap((device) => toldReasons(device).map((reason) => ({ device, reason })))
    .filter(({ reason }) => reason.start > after)
    .sort((a, b) => a.reason.start - b.reason.start);
}

/**
 * Joins periods until the clock passes a multiple of `seconds` after `origin`, or a period in `cuts` begins.
 * @param {Plan} plan @param {Group} within @param {number} origin @param {number} seconds @param {Set<number>} [cuts]
 */
export function groups({ boundaries }, [first, stop], origin, seconds, cuts) {
  const slot = (/** @type {number} */ period) => Math.floor((boundaries[period] - origin) / seconds);
  /** @type {Group[]} */
  const found = [];
  for (let period = first; period < stop; period++) {
    if (period === first || slot(period) !== slot(period - 1) || cuts?.has(period)) found.push([period, period + 1]);
    else found[found.length - 1][1] = period + 1;
  }
  return found;
}

/** The mean of a group of periods, weighted by time. @param {Plan} plan @param {number[]} values @param {Group} group */
export function mean({ boundaries }, values, [first, stop]) {
  let sum = 0;
  for (let period = first; period < stop; period++)
    sum += values[period] * (boundaries[period + 1] - boundaries[period]);
  return sum / (boundaries[stop] - boundaries[first]);
}

/** The runs of values that are known. @param {number[]} values */
export function knownRuns(values) {
  /** @type {Group[]} */
  const runs = [];
  for (const [index, value] of values.entries()) {
    if (Number.isNaN(value)) continue;
    const last = runs.at(-1);
    if (last?.[1] === index) last[1]++;
    else runs.push([index, index + 1]);
  }
  return runs;
}

/** @param {Device} grid @param {number} until */
export function isEstimated({ prices }, until) {
  return until > (prices?.estimated_from ?? Infinity);
}
