/**
 * The top of the card: notices, money, and what each device does now.
 * @import { Allowance, Device, Plan, Site } from "./types.js"
 * @import { Format } from "./format.js"
 * @typedef {(device: Device) => Node | null} ControlsOf
 */
import { html, icon } from "./dom.js";
import { colourOf } from "./look.js";
import { changes, during, periodAt, toldReasons } from "./plan.js";

export const SETTINGS = "/config/integrations/integration/wattahead";
const TIER_TEXTS = {
  import: { day: "tier_import_day", month: "tier_import_month", year: "tier_import_year" },
  export: { day: "tier_export_day", month: "tier_export_month", year: "tier_export_year" },
};
/** @type {Record<string, string>} */
const EMPTY_ICONS = { no_site: "home-plus-outline", no_devices: "power-plug-outline", starting: "timer-sand" };

/** The message that is shown while there is no plan. @param {Site} site @param {Format} format */
export function emptyState({ status, problems = [] }, format) {
  const state = status in EMPTY_ICONS ? status : problems.length || status === "failed" ? "failed" : "starting";
  return html(
    "div",
    { class: `empty ${state}` },
    icon(EMPTY_ICONS[state] ?? "alert-circle-outline"),
    html("h3", {}, format.say(state)),
    html("p", {}, format.say(`${state}_help`)),
    ...problems.map((cause) => html("p", { class: "cause" }, cause)),
    state !== "starting" && html("a", { href: SETTINGS }, format.say("open_settings")),
  );
}

/** @param {Site} site @param {Plan} plan @param {Format} format @param {number} now */
export function notices(site, plan, format, now) {
  const notice = (/** @type {string} */ level, /** @type {string} */ symbol, /** @type {string} */ text) =>
    html("li", { class: level }, icon(symbol), html("span", {}, text));
  const isPoor = site.status === "outdated" || site.status === "fallback";
  return html(
    "ul",
    { class: "notices" },
    site.paused && notice("info", "pause-circle-outline", format.say("paused")),
    ...(plan.away ?? [])
      .filter(({ end }) => end === null || end > now)
      .slice(0, 1)
      .map((each) => notice("info", "home-export-outline", absence(each, format, now))),
    isPoor &&
      notice("warning", "alert-outline", format.say(site.status, { time: format.when(plan.boundaries[0], now) })),
    ...(site.problems ?? []).map((cause) => notice("error", "alert-circle-outline", cause)),
    ...(site.left_out ?? []).map((cause) => notice("error", "alert-circle-outline", format.say("left_out", { cause }))),
    ...plan.shortfalls.map((shortfall) => notice("warning", "alert-outline", format.shortfall(shortfall, now))),
  );
}

/** @param {{start: number, end: number | null}} span @param {Format} format @param {number} now */
function absence({ start, end }, format, now) {
  const dated = (/** @type {number} */ at) => `${format.day(at)} ${format.clock(at)}`; // a weekday may be weeks ahead
  const times = { start: format.when(start, now), end: end === null ? "" : dated(end) };
  if (start > now) return format.say(end === null ? "away_from" : "away_from_until", times);
  return format.say(end === null ? "away" : "away_until", times);
}

/** @param {Site} site @param {Plan} plan @param {Format} format @param {number} now */
export function figures(site, plan, format, now) {
  const figure = (/** @type {string} */ key, /** @type {string} */ value, note = "", tone = "") =>
    html(
      "div",
      {},
      html("dt", {}, format.say(key)),
      html("dd", { class: tone }, value, note && html("small", {}, note)),
    );
  /** @param {number | null | undefined} amount @param {string} gain @param {string} loss @param {string} note */
  const outcome = (amount, gain, loss, note) => {
    if (typeof amount !== "number") return figure(gain, "–");
    const size = format.money(Math.abs(amount));
    if (size === format.money(0)) return figure(gain, size, note);
    return amount < 0 ? figure(loss, size, note, "loss") : figure(gain, size, note, "gain");
  };
  const metering = site.metering && site.metering !== "whole_day" ? format.say(site.metering) : "";
  const hours = (plan.boundaries[plan.boundaries.length - 1] - plan.boundaries[0]) / 3600;
  const span = format.say("plan_span", { hours: format.number(hours, 0, hours < 12 ? 1 : 0) });
  const prices = plan.devices.find((device) => device.prices)?.prices;
  return html(
    "dl",
    { class: "figures" },
    prices && figure("price_now", format.price(prices.buy[periodAt(plan, now)])),
    figure("cost_today", typeof site.cost_today === "number" ? format.money(site.cost_today) : "–", metering),
    outcome(site.saving_today, "saved_today", "lost_today", metering),
    outcome(plan.saving, "plan_saves", "plan_loses", span),
  );
}

/** How much of each tier's and credit's allowance has gone. @param {Plan} plan @param {Format} format */
export function allowances(plan, format) {
  const item = (/** @type {Allowance} */ { kind, direction, per, so_far_kwh, allowed_kwh }) => {
    const [used, allowed] = [so_far_kwh, allowed_kwh].map((kwh) => format.number(kwh, 0, allowed_kwh < 2 ? 3 : 1));
    const credit = so_far_kwh > allowed_kwh ? "credit_lost" : "credit_open";
    return html(
      "li",
      {},
      html("progress", { max: allowed_kwh || 1, value: so_far_kwh, "aria-hidden": "true" }),
      format.say(kind === "credit" ? credit : TIER_TEXTS[direction][per], { used, allowed }),
    );
  };
  const items = plan.devices.flatMap((device) => device.allowances ?? []).map(item);
  return items.length > 0 && html("ul", { class: "allowances" }, ...items);
}

/** A chip for each device that needs no row and no reason. @param {Plan} plan @param {Format} format @param {number} now @param {ControlsOf} controlsOf */
export function chips(plan, format, now, controlsOf) {
  const period = periodAt(plan, now);
  const chip = (/** @type {Device} */ device) =>
    html(
      "li",
      { style: colourOf(plan, device) },
      icon(device.look.icon),
      html("span", {}, html("b", {}, device.name), " ", format.power(device, device.power_kw[period])),
    );
  return html(
    "ul",
    { class: "chips" },
    ...plan.devices.filter((each) => !hasRow(each, now, controlsOf) && each.look.direction).map(chip),
  );
}

/** @param {Plan} plan @param {Format} format @param {number} now @param {ControlsOf} controlsOf */
export function rows(plan, format, now, controlsOf) {
  const shown = plan.devices.filter((device) => hasRow(device, now, controlsOf));
  return shown.map((device) => row(plan, device, format, now, controlsOf(device)));
}

/** @param {Plan} plan @param {Format} format @param {number} now */
export function nextChange(plan, format, now) {
  const next = changes(plan, now).find(({ device }) => !device.look.is_given);
  if (!next) return null;
  const { device, reason } = next;
  return html(
    "li",
    { class: "next" },
    icon("clock-outline"),
    html("b", {}, format.say("next", { name: device.name })),
    html("span", { class: "state" }, format.when(reason.start, now)),
    html("span", { class: "why" }, format.reason(reason, reason.start)),
  );
}

/** @param {Device} device @param {number} now @param {ControlsOf} controlsOf */
function hasRow(device, now, controlsOf) {
  return !device.look.is_given || during(toldReasons(device), now) || controlsOf(device);
}

/** @param {Plan} plan @param {Device} device @param {Format} format @param {number} now @param {Node | null} controls */
function row(plan, device, format, now, controls) {
  const { level } = device;
  const period = periodAt(plan, now);
  const reason = during(device.reasons, now);
  const isRunning = !device.look.runs_in_bars || during(device.bars, now);
  const kw = isRunning ? device.power_kw[period] : 0;
  const state = [
    kw !== 0 && format.power(device, kw),
    level && format.level(level.values[period], level.unit),
    device.bars?.find(({ end }) => end > now)?.units,
  ];
  return html(
    "li",
    { style: colourOf(plan, device), class: kw ? "active" : "", "data-key": device.id },
    icon(device.look.icon),
    html("b", {}, device.name),
    html("span", { class: "state" }, state.filter(Boolean).join(" · ")),
    reason && html("span", { class: "why" }, format.reason(reason, now)),
    controls,
  );
}
