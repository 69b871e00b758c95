/**
 * The tab "Health": what is wrong, what is missing, and how the sources, forecasts and steered devices are doing.
 * @import { Child } from "../dom.js"
 *
 * @typedef {object} Source A meter and the calendar of absences have no `label`.
 * @property {string} name
 * @property {string} [label]
 * @property {boolean} [is_away]
 * @property {string[]} origins
 * @property {"read" | "doubtful" | "lost" | "unneeded" | "unread"} state
 * @property {number} [value] With `high`, the lowest of those ahead.
 * @property {number} [high]
 * @property {string} [unit]
 * @property {boolean} [is_on]
 * @property {number} [events]
 * @property {number} [read_at]
 * @property {number} [reported_at]
 * @property {number} [until]
 * @property {number} [firm_until]
 * @property {boolean} [is_learned]
 * @property {boolean} [has_run_out]
 * @property {boolean} [has_no_forecast]
 *
 * @typedef {object} Forecast
 * @property {string} name
 * @property {string} icon
 * @property {"forecast_error" | "temperature_error" | "level_error" | null} error_key
 * @property {number | null} [error]
 * @property {number | null} [days]
 * @property {boolean} [is_guess]
 * @property {string | false} [cause] Why nothing could be fitted, where that is no fault.
 * @property {string} [fault]
 *
 * @typedef {object} Hardware
 * @property {string | null} title
 * @property {string} state
 * @property {boolean} steers
 * @property {string | null} trouble
 * @property {number} writes
 * @property {[used: number, budget: number] | null} flash
 * @property {string | null} self_test
 *
 * @typedef {object} Steered
 * @property {string} name
 * @property {string} icon
 * @property {string[]} automations
 * @property {"uncontrolled" | "unchecked" | "obeys" | "differs" | "disobeys"} obedience
 * @property {number} commands
 * @property {Hardware} [hardware]
 *
 * @typedef {{key: string, name?: string, link: string}} Gap
 * @typedef {{now: number, is_paused: boolean, problems: string[], gaps: Gap[], sources: Source[], forecasts: Forecast[], devices: Steered[]}} Health
 */
import { html, icon, show } from "../dom.js";
import { PolledTab } from "./polled.js";
import { section } from "./tab.js";

const SOURCE_MARKS = {
  read: ["good", "check"],
  doubtful: ["warning", "alert-outline"],
  lost: ["error", "alert-circle-outline"],
  unneeded: ["idle", "minus"],
  unread: ["idle", "timer-sand"],
};
const OBEDIENCE_TONES = {
  obeys: "good",
  differs: "warning",
  disobeys: "error",
  unchecked: "idle",
  uncontrolled: "idle",
};

export default class HealthTab extends PolledTab {
  static command = "health";
  static everySeconds = 20;
  static styles = `
.good { --colour: var(--success-color); }
.idle { --colour: var(--muted); }
.stack { display: grid; gap: 16px; grid-template-columns: minmax(0, 1fr); }
.rows > li { display: grid; grid-template-columns: auto minmax(0, 1fr); gap: 1px 12px; padding: 10px 0; }
.rows > li + li { border-top: 1px solid var(--divider-color); }
.rows > li > :not(ha-icon) { grid-column: 2; }
.rows ha-icon {
  grid-row: 1 / 4; align-self: start; padding: 7px; border-radius: 50%;
  color: var(--colour); background: color-mix(in srgb, var(--colour) 16%, transparent);
}
.first { display: flex; flex-wrap: wrap; justify-content: space-between; column-gap: 12px; }
.origin { font-size: 12px; color: var(--muted); hyphens: none; }
.rows a { justify-self: start; margin: -4px 0 -8px; padding: 10px 0; font-weight: 500; text-decoration: none; }
`;

  #status = html("div");
  #left = html("div", { class: "stack" });
  #right = html("div", { class: "stack" });
  #columns = html("div", { class: "columns" }, this.#left, this.#right);

  /** @param {Health} health */
  render(health) {
    const { now, gaps, devices, forecasts, sources } = health;
    /** @param {string} key @param {HTMLElement[]} rows @param {Child} [help] */
    const part = (key, rows, help) => {
      const list = html("ul", { class: `rows ${key}` }, ...rows);
      const empty = html("p", { class: "muted" }, this.#say(`${key}_none`));
      return section(this.#say(key), ...(rows.length ? [list, help] : [empty]));
    };
    const help = html("p", { class: "help" }, this.#say("forecasts_help"));
    show(this.#status, this.#problems(health));
    show(
      this.#left,
      part("gaps", gaps.map(this.#gap)),
      part("steered", devices.map(this.#steered)),
      part("forecasts", forecasts.map(this.#forecast), help),
    );
    const sourceRows = sources.map((source) => this.#source(source, now));
    show(this.#right, part("sources", sourceRows));
    if (!this.#columns.isConnected) this.body.replaceChildren(this.#status, this.#columns);
  }

  /** @param {string} key @param {Record<string, string>} [values] */
  #say(key, values) {
    return this.format.text(`health_${key}`, values);
  }

  /** @param {Health} health */
  #problems({ problems, is_paused: isPaused }) {
    /** @param {string} tone @param {string} symbol @param {string} text */
    const notice = (tone, symbol, text) => html("li", { class: tone }, icon(symbol), html("span", {}, text));
    return html(
      "ul",
      { class: "notices" },
      isPaused && notice("info", "pause-circle-outline", this.#say("paused")),
      ...problems.map((cause) => notice("error", "alert-circle-outline", cause)),
      !problems.length && notice("good", "check-circle-outline", this.#say("no_problems")),
    );
  }

  /** @param {Gap} gap */
  #gap = ({ key, name = "", link }) =>
    html(
      "li",
      { class: "info" },
      icon("plus"),
      html("span", {}, this.#say(`gap_${key}`, { name })),
      this.hass.user?.is_admin &&
        html("a", { href: link }, this.#say(link.includes("/device/") ? "open_device" : "open_settings")),
    );

  /** @param {Steered} device */
  #steered = ({ name, icon: symbol, automations, obedience, commands, hardware }) => {
    const { format } = this;
    const count = (/** @type {number} */ value) => format.number(value, 0);
    const sensor = (/** @type {string} */ key, /** @type {string} */ state) =>
      format.translate(`entity.sensor.${key}.state.${state}`);
    const isFollowed = hardware?.steers || automations.length > 0;
    const isHindered = hardware && (hardware.steers ? hardware.state !== "steering" : !isFollowed);
    const verdict = isHindered ? sensor("steering", hardware.state) : this.#say(isFollowed ? obedience : "unsteered");
    const tone = hardware?.trouble ? "error" : isFollowed && !isHindered ? OBEDIENCE_TONES[obedience] : "idle";
    const ways = [
      hardware?.title && this.#say(hardware.steers ? "directly" : "watched", { hardware: hardware.title }),
      automations.length > 0 && this.#say("by_automations", { names: automations.join(", ") }),
      hardware?.self_test && this.#say("self_test", { result: sensor("self_test_result", hardware.self_test) }),
    ];
    const counts = [
      this.#say("commands", { count: count(commands) }),
      hardware && this.#say("writes", { count: count(hardware.writes) }),
      hardware?.flash && this.#say("flash", { count: count(hardware.flash[0]), budget: count(hardware.flash[1]) }),
    ];
    return row(tone, symbol, name, verdict, joined(ways), hardware?.trouble, joined(counts));
  };

  /** @param {Forecast} forecast */
  #forecast = ({ name, icon: symbol, error_key: key, error, days, is_guess: isGuess, cause, fault }) => {
    const { format } = this;
    if (fault) return row("error", symbol, name, "", fault);
    const isKnown = typeof error === "number";
    const size =
      key === "temperature_error"
        ? `${format.number(format.inDegrees(error ?? 0) - format.inDegrees(0), 2)}\u00a0${format.degrees}`
        : `${format.number(error ?? 0, 2)}\u00a0${key === "level_error" ? "%" : "kW"}`;
    const notes = [
      !isKnown && this.#say(key ? "no_error_yet" : "error_not_measured"),
      isGuess && this.#say("guess"),
      Boolean(days) && this.#say("days_learned", { count: format.number(days ?? 0, 0) }),
    ];
    return row(
      isKnown ? "info" : "idle",
      symbol,
      name,
      isKnown ? this.#say("error", { size }) : "",
      joined(notes),
      cause,
    );
  };

  /** @param {Source} source @param {number} now */
  #source(source, now) {
    const { name, label = this.#say(source.is_away ? "away" : "meter"), origins, state } = source;
    /** @param {string} key @param {number | undefined} at */
    const timed = (key, at) => at !== undefined && this.#say(key, { time: this.#when(at, now) });
    const notes = [
      state !== "read" && this.#say(`source_${state}`),
      timed(state === "lost" ? "last_read_at" : source.is_learned ? "learned_at" : "read_at", source.read_at),
      timed("reported_at", source.reported_at),
      timed("until", source.until),
      timed("firm_until", source.firm_until),
      source.has_run_out && this.#say("has_run_out"),
      source.has_no_forecast && this.#say("has_no_forecast"),
    ];
    const [tone, symbol] = SOURCE_MARKS[state];
    const item = row(tone, symbol, `${name} · ${label}`, this.#value(source), joined(notes));
    item.append(html("span", { class: "origin" }, origins.join(", ")));
    return item;
  }

  /** A weekday alone would mislead from a week away. @param {number} at @param {number} now */
  #when(at, now) {
    const { format } = this;
    if (Math.abs(at - now) < 6 * 86400) return format.when(at, now);
    return `${format.date(at, { day: "numeric", month: "short" })} ${format.clock(at)}`;
  }

  /** @param {Source} source */
  #value({ value, high = value, unit = "", is_on: isOn, events }) {
    const { format } = this;
    if (isOn !== undefined) return this.#say(isOn ? "yes" : "no");
    if (events !== undefined) return this.#say("events", { count: format.number(events, 0) });
    if (value === undefined || high === undefined) return "";
    const [low, top] = [value, high].map((each) => {
      if (unit === "%" || unit === "°C") return format.level(each, unit);
      if (unit.startsWith("/") || unit === "¤") return format.price(each) + unit.replace("¤", "");
      return `${format.number(each, 0, 2)}\u00a0${unit}`.trim();
    });
    return low === top ? low : this.#say("range", { low, high: top });
  }
}

/** @param {Child[]} parts */
function joined(parts) {
  return parts.filter(Boolean).join(" · ");
}

/** @param {string} tone @param {string} symbol @param {string} name @param {string} state @param {Child[]} notes */
function row(tone, symbol, name, state, ...notes) {
  return html(
    "li",
    { class: tone },
    icon(symbol),
    html("div", { class: "first" }, html("b", {}, name), html("span", { class: "state" }, state)),
    ...notes.map((note) => note && html("span", { class: "why" }, note)),
  );
}
