/** @import { Device, Past, PastSeries, Plan } from "./types.js" */
import { periodAt } from "./plan.js";

/** The plan with the past before it, on one row of periods. @param {Plan} plan @param {Past | null} past @returns {Plan} */
export function withPast(plan, past) {
  if (!past) return plan;
  const count = past.boundaries.length - 1;
  const first = periodAt(plan, past.boundaries[count]);

  /** @param {Device} device @returns {Device} */
  const extend = (device) => {
    const [own, { prices, level }] = [past.devices[device.id], device];
    const before = (/** @type {PastSeries} */ key, length = count) =>
      Array.from({ length }, (_, index) => own?.[key][index] ?? Number.NaN);
    /** @param {PastSeries} key @param {number[]} ahead */
    const joined = (key, ahead) => [...before(key), ...ahead.slice(first)];
    // A car that has left is in no plan, and had a level all the same.
    const unit = level?.unit ?? (before("planned_level").some(Number.isFinite) && own.level_unit);
    const values = joined("planned_level", level?.values ?? plan.boundaries.map(() => Number.NaN));
    return {
      ...device,
      power_kw: joined("planned_kw", device.power_kw),
      measured_kw: before("measured_kw"),
      reasons: [...(own?.reasons ?? []), ...device.reasons],
      prices: prices && { ...prices, buy: joined("buy", prices.buy), sell: joined("sell", prices.sell) },
      level: unit
        ? { unit, values, targets: level?.targets ?? [], measured: before("measured_level", count + 1) }
        : undefined,
    };
  };
  return {
    ...plan,
    boundaries: [...past.boundaries.slice(0, count), ...plan.boundaries.slice(first)],
    devices: plan.devices.map(extend),
    past_periods: count,
  };
}
