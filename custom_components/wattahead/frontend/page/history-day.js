/**
 * One day of the record: its chart, and one device's reasons with what it was sent.
 * @import { Format } from "../format.js"
 * @import { Device, PastDevice, Plan } from "../types.js"
 * @import { History } from "./history.js"
 * @typedef {{key: string, measure: string, value: any}} Part
 * @typedef {{at: number, line?: string, attempt?: number, parts?: Part[] | null}} Sent A line of a journal, or a command.
 * @typedef {Pick<Device, "id" | "name" | "type" | "look"> & PastDevice & {sent: Sent[], is_cut: boolean}} DayDevice
 * @typedef {{boundaries: number[], pauses: [number, number][], devices: DayDevice[]}} Day
 */
import { html, icon, show } from "../dom.js";
import { Explorer } from "../explorer.js";
import { colourOf } from "../look.js";
import { toldReasons } from "../plan.js";
import { Choice, dateIn, onWidth } from "./history-parts.js";
import { failure, section } from "./tab.js";

const GAP_SECONDS = 300; // a shorter time with no reason is a restart
const SAME_SECONDS = 2; // a command and its reason are timed apart
/** @type {Record<string, string>} */
const UNITS = { power: "kW", current: "A" };

export class DayView {
  #format;
  #ask;
  #explorer = new Explorer();
  #notice = html("div");
  #events = html("div", { class: "scroller", tabindex: 0, role: "region" });
  #shown = html("div", { class: "pair", hidden: "" });
  /** @type {History | undefined} */
  #history;
  /** @type {{day: Day, plan: Plan} | undefined} */
  #known;
  #date = "";
  #deviceId = "";

  /** @param {Format} format @param {(date: string) => Promise<Day>} ask */
  constructor(format, ask) {
    this.#format = format;
    this.#ask = ask;
    this.dates = new Choice(format.text("history_choose_day"), (date) => this.#open(date));
    this.devices = new Choice(format.text("history_choose_device"), (id) => {
      this.#deviceId = id;
      this.#showEvents();
      this.#events.scrollTop = 0;
    });
    this.dates.element.classList.add("dates");
    this.#events.ariaLabel = format.text("history_events");
    const help = html("p", { class: "help" }, format.text("history_chart_help"));
    const heading = html("h3", {}, format.text("history_events"));
    this.#shown.append(
      html("div", {}, this.#explorer.element, help),
      html("div", { class: "why-panel" }, heading, this.devices.element, this.#events),
    );
    this.element = section(format.text("history_day"), this.dates.element, this.#notice, this.#shown);
    onWidth(this.#explorer.element, () => this.#draw());
  }

  /** @param {History} history */
  update(history) {
    this.#history = history;
    const date = history.dates.includes(this.#date) ? this.#date : history.dates.at(-1);
    if (date) this.#open(date);
    else show(this.#notice, html("p", { class: "muted" }, this.#format.text("history_no_days")));
  }

  /** @param {string} date */
  async #open(date) {
    const format = this.#format;
    this.#date = date;
    this.dates.show(
      (this.#history?.dates ?? []).map((each) => [
        each,
        html("small", {}, dateIn(format, each, { weekday: "short" })),
        html("span", {}, dateIn(format, each, { day: "numeric" })),
      ]),
      date,
    );
    const result = await this.#ask(date).then(
      (day) => ({ day }),
      (error) => ({ error }),
    );
    if (date !== this.#date) return;
    this.#shown.hidden = "error" in result;
    show(this.#notice, "error" in result && failure(format.error(result.error)));
    this.#known = "day" in result ? { day: result.day, plan: asPlan(result.day) } : undefined;
    this.#draw();
    this.#showEvents();
  }

  #draw() {
    const { clientWidth: width } = this.#explorer.element;
    if (this.#known && this.#history && width)
      this.#explorer.draw(this.#known.plan, this.#format, this.#history.now, Infinity, width);
  }

  #showEvents() {
    if (!this.#known) return;
    const [format, { day, plan }] = [this.#format, this.#known];
    const told = plan.devices.filter(
      (device, index) => !device.look.is_given || toldReasons(device).length || day.devices[index].sent.length,
    );
    const device =
      told.find(({ id }) => id === this.#deviceId) ??
      told.find(({ look }) => look.fills_level) ??
      told.find(({ look }) => !look.is_given) ??
      told.at(0);
    this.devices.show(
      told.map((each) => [each.id, html("i", { class: "block", style: colourOf(plan, each) }), each.name]),
      device?.id ?? "",
    );
    if (!device) return show(this.#events, html("p", { class: "muted" }, format.text("history_no_events")));
    const own = day.devices[plan.devices.indexOf(device)];
    show(
      this.#events,
      own.is_cut && html("p", { class: "muted" }, format.text("history_cut")),
      html("ol", { class: "events", style: colourOf(plan, device) }, ...this.#eventsOf(own, day)),
    );
  }

  /** A device's stretches in order of time, each with what was sent during it. @param {DayDevice} device @param {Day} day */
  #eventsOf({ reasons, sent }, { boundaries, pauses }) {
    const format = this.#format;
    const known = [
      ...reasons.map((reason) => ({ ...reason, text: format.reason(reason, reason.start), kind: "reason" })),
      ...pauses.map(([start, end]) => ({ start, end, text: format.text("history_paused"), kind: "blank" })),
    ].sort((a, b) => a.start - b.start);
    const last = Math.min(boundaries[boundaries.length - 1], this.#history?.now ?? Infinity);
    const blanks = [boundaries[0], ...known.map(({ end }) => end)]
      .map((start, index) => ({
        start,
        end: known[index]?.start ?? last,
        text: format.text("history_no_reason"),
        kind: "blank",
      }))
      .filter(({ start, end }, index) => end - start >= GAP_SECONDS || (!index && !known.length));
    const stretches = [...known, ...blanks].sort((a, b) => a.start - b.start);
    return stretches.map(({ start, end, text, kind }, index) => {
      const [from, to] = [index ? start : -Infinity, stretches[index + 1]?.start ?? Infinity];
      const during = sent
        .filter(({ at }) => from <= at + SAME_SECONDS && at + SAME_SECONDS < to)
        .map((each) => this.#sent(each));
      const span = html("time", {}, `${format.clock(start)}–${format.clock(end)}`);
      return html("li", { class: kind }, span, html("p", {}, text), html("ul", { class: "sent" }, ...during));
    });
  }

  /** @param {Sent} sent */
  #sent({ at, line, attempt, parts }) {
    const format = this.#format;
    const command = parts ? parts.map((part) => this.#part(part)).join(" · ") : format.text("history_released");
    const text = line ?? format.text(attempt ? "history_command_again" : "history_command", { command });
    return html(
      "li",
      {},
      icon(line ? "pencil-outline" : "send-outline"),
      html("span", {}, `${format.clock(at)} ${text}`),
    );
  }

  /** One part of a command, as its entity names it. @param {Part} part */
  #part({ key, measure, value }) {
    const format = this.#format;
    const entity = `entity.${measure === "on_off" ? "binary_sensor" : "sensor"}.${key}`;
    /** @type {Record<string, () => string>} */
    const words = {
      on_off: () => format.text(value ? "history_on" : "history_off"),
      choice: () => format.translate(`${entity}.state.${value}`),
      percent: () => format.level(value, "%"),
      temperature: () => format.level(value, "°C"),
      temperature_delta: () =>
        `${format.number(format.inDegrees(value) - format.inDegrees(0), 1)}\u00a0${format.degrees}`,
    };
    const amount = () => `${format.number(value, 0, 1)}\u00a0${UNITS[measure] ?? ""}`.trim();
    const said = value === null ? format.text("history_none") : (words[measure] ?? amount)();
    return format.text("history_part", { name: format.translate(`${entity}.name`), value: said });
  }
}

/** A day as the card's chart takes it: a plan that is all past. @param {Day} day @returns {Plan} */
function asPlan({ boundaries, devices }) {
  const known = (/** @type {(number | null)[]} */ values) => values.map((value) => value ?? Number.NaN);
  const has = (/** @type {(number | null)[][]} */ ...series) => series.flat().some((value) => value !== null);
  return {
    boundaries,
    past_periods: boundaries.length - 1,
    cost: [],
    shortfalls: [],
    saving: null,
    devices: devices.map((device) => ({
      ...device,
      power_kw: known(device.planned_kw),
      measured_kw: known(device.measured_kw),
      prices: has(device.buy) ? { buy: known(device.buy), sell: known(device.sell), estimated_from: null } : undefined,
      level:
        device.level_unit && has(device.planned_level, device.measured_level)
          ? {
              unit: device.level_unit,
              values: known(device.planned_level),
              measured: known(device.measured_level),
              targets: [],
            }
          : undefined,
    })),
  };
}
