/**
 * The top of the card: notices, money, and what each device does now.
 * @import { Device, Plan, Site } from "./types.js"
 * @import { Voice } from "./voice.js"
 */
import { html, icon } from "./dom.js";
import { colourOf, kindOf } from "./kinds.js";
import { changes, during, periodAt, toldReasons } from "./plan.js";

const SETTINGS = "/config/integrations/integration/wattahead";
/** @type {Record<string, string>} */
const EMPTY_ICONS = { no_site: "home-plus-outline", no_devices: "power-plug-outline", starting: "timer-sand" };

/** What stands in for a plan. @param {Site} site @param {Voice} voice */
export function emptyState({ status, problems = [] }, voice) {
  const state = status in EMPTY_ICONS ? status : problems.length || status === "failed" ? "failed" : "starting";
  return html(
    "div",
    { class: `empty ${state}` },
    icon(EMPTY_ICONS[state] ?? "alert-circle-outline"),
    html("h3", {}, voice.say(state)),
    html("p", {}, voice.say(`${state}_help`)),
    ...problems.map((cause) => html("p", { class: "cause" }, cause)),
    state !== "starting" && html("a", { href: SETTINGS }, voice.say("open_settings")),
  );
}

/** @param {Site} site @param {Plan} plan @param {Voice} voice @param {number} now */
export function notices(site, plan, voice, now) {
  const notice = (/** @type {string} */ level, /** @type {string} */ symbol, /** @type {string} */ text) =>
    html("li", { class: level }, icon(symbol), html("span", {}, text));
  const isPoor = site.status === "outdated" || site.status === "fallback";
  return html(
    "ul",
    { class: "notices" },
    site.paused && notice("info", "pause-circle-outline", voice.say("paused")),
    isPoor && notice("warning", "alert-outline", voice.say(site.status, { time: voice.when(plan.boundaries[0], now) })),
    ...(site.problems ?? []).map((cause) => notice("error", "alert-circle-outline", cause)),
    ...plan.shortfalls.map((shortfall) => notice("warning", "alert-outline", voice.shortfall(shortfall, now))),
  );
}

/** @param {Site} site @param {Plan} plan @param {Voice} voice @param {number} now */
export function figures(site, plan, voice, now) {
  const figure = (/** @type {string} */ key, /** @type {string} */ value, tone = "") =>
    html("div", {}, html("dt", {}, voice.say(key)), html("dd", { class: tone }, value));
  /** @param {number | null | undefined} amount @param {string} gain @param {string} loss */
  const outcome = (amount, gain, loss) => {
    if (typeof amount !== "number") return figure(gain, "–");
    const size = voice.money(Math.abs(amount));
    if (size === voice.money(0)) return figure(gain, size);
    return amount < 0 ? figure(loss, size, "loss") : figure(gain, size, "gain");
  };
  const prices = plan.devices.find((device) => device.prices)?.prices;
  return html(
    "dl",
    { class: "figures" },
    prices && figure("price_now", voice.price(prices.buy[periodAt(plan, now)])),
    figure("cost_today", typeof site.cost_today === "number" ? voice.money(site.cost_today) : "–"),
    outcome(site.saving_today, "saved_today", "lost_today"),
    outcome(plan.saving, "plan_saves", "plan_loses"),
  );
}

/** The devices that need no reason. @param {Plan} plan @param {Voice} voice @param {number} now */
export function chips(plan, voice, now) {
  const period = periodAt(plan, now);
  const chip = (/** @type {Device} */ device) =>
    html(
      "li",
      { style: colourOf(plan, device) },
      icon(kindOf(device).icon),
      html("span", {}, html("b", {}, device.name), " ", voice.power(device, device.power_kw[period])),
    );
  return html(
    "ul",
    { class: "chips" },
    ...plan.devices.filter((each) => !hasRow(each, now) && kindOf(each).gives).map(chip),
  );
}

/** @param {Plan} plan @param {Voice} voice @param {number} now */
export function rows(plan, voice, now) {
  return plan.devices.filter((device) => hasRow(device, now)).map((device) => row(plan, device, voice, now));
}

/** @param {Plan} plan @param {Voice} voice @param {number} now */
export function nextChange(plan, voice, now) {
  const next = changes(plan, now).find(({ device }) => !kindOf(device).isGiven);
  if (!next) return null;
  const { device, reason } = next;
  return html(
    "li",
    { class: "next" },
    icon("clock-outline"),
    html("b", {}, voice.say("next", { name: device.name })),
    html("span", { class: "state" }, voice.when(reason.start, now)),
    html("span", { class: "why" }, voice.reason(reason, reason.start)),
  );
}

/** @param {Device} device @param {number} now */
function hasRow(device, now) {
  return !kindOf(device).isGiven || during(toldReasons(device), now);
}

/** @param {Plan} plan @param {Device} device @param {Voice} voice @param {number} now */
function row(plan, device, voice, now) {
  const { level } = device;
  const period = periodAt(plan, now);
  const reason = during(device.reasons, now);
  const isRunning = device.type !== "schedulable_load" || during(device.bars, now);
  const kw = isRunning ? device.power_kw[period] : 0;
  const state = [
    kw !== 0 && voice.power(device, kw),
    level && voice.level(level.values[period], level.unit),
    device.bars?.find(({ end }) => end > now)?.units,
  ];
  return html(
    "li",
    { style: colourOf(plan, device), class: kw ? "active" : "" },
    icon(kindOf(device).icon),
    html("b", {}, device.name),
    html("span", { class: "state" }, state.filter(Boolean).join(" · ")),
    reason && html("span", { class: "why" }, voice.reason(reason, now)),
  );
}
