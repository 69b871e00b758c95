/** @import { Device, Hass, Reason, Shortfall } from "./types.js" */

const PREFIX = "component.wattahead.";
/** Home Assistant's number formats, each as a locale that has it. @type {Record<string, string>} */
const NUMBER_LOCALES = {
  comma_decimal: "en-US",
  decimal_comma: "de",
  space_comma: "fr",
  quote_decimal: "de-CH",
  none: "en-US",
};

/** Words from Home Assistant's translations, and figures as this user has chosen to see them. */
export class Format {
  #texts;
  #numberLocale;
  #grouping;
  #clock;
  #hour;
  #weekday;
  #day;
  #parts;
  #timeZone;
  /** @type {Map<string, Intl.NumberFormat>} */
  #numberFormats = new Map();

  /** The settings that a `Format` depends on, as text to compare. @param {Hass} hass */
  static signature({ locale, config }) {
    return JSON.stringify([locale, config.currency, config.time_zone, config.unit_system.temperature]);
  }

  /** @param {Hass} hass */
  static async load(hass) {
    const request = { type: "frontend/get_translations", language: hass.locale.language, integration: ["wattahead"] };
    const answers = await Promise.all(
      ["common", "entity", "exceptions", "selector"].map((category) => hass.callWS({ ...request, category })),
    );
    return new Format(hass, Object.assign({}, ...answers.map((answer) => answer.resources)));
  }

  /** @param {Hass} hass @param {Record<string, string>} texts */
  constructor({ locale, config }, texts) {
    const { language, number_format: numbers, time_format: times } = locale;
    this.#texts = texts;
    this.#numberLocale = numbers === "system" ? undefined : (NUMBER_LOCALES[numbers] ?? language);
    this.#grouping = numbers !== "none";
    this.language = language;
    this.currency = config.currency;
    this.degrees = config.unit_system.temperature;

    const timeZone = locale.time_zone === "local" ? undefined : config.time_zone;
    this.#timeZone = timeZone;
    const usual = new Intl.DateTimeFormat(times === "system" ? undefined : language, { hour: "numeric" });
    const is12 = times === "12" || (times !== "24" && usual.resolvedOptions().hour12);
    /** @type {Intl.DateTimeFormatOptions} */
    const hour = is12
      ? { timeZone, hour: "numeric", hourCycle: "h12" }
      : { timeZone, hour: "2-digit", hourCycle: "h23" };
    this.#clock = new Intl.DateTimeFormat(language, { ...hour, minute: "2-digit" });
    this.#hour = is12 ? new Intl.DateTimeFormat(language, hour) : this.#clock;
    this.#weekday = new Intl.DateTimeFormat(language, { timeZone, weekday: "short" });
    this.#day = new Intl.DateTimeFormat(language, { timeZone, weekday: "long", day: "numeric", month: "long" });
    this.#parts = new Intl.DateTimeFormat("en-GB", { timeZone, timeStyle: "short" });
  }

  /** One of the card's own texts. @param {string} key @param {Record<string, string>} [values] */
  say(key, values = {}) {
    return this.#fill(`common.card_${key}`, values);
  }

  /** One of the page's texts, by its whole key under `common`. @param {string} key @param {Record<string, string>} [values] */
  text(key, values = {}) {
    return this.#fill(`common.${key}`, values);
  }

  /** Any text of an entity, an exception or a selector, such as `selector.days.options.mon`. @param {string} path @param {Record<string, string>} [values] */
  translate(path, values = {}) {
    return this.#fill(path, values);
  }

  /** Why a command or an action failed, as a sentence. @param {any} error What the connection rejected with. */
  error(error) {
    const path = `exceptions.${error?.translation_key}.message`;
    if (error?.translation_domain === "wattahead" && PREFIX + path in this.#texts)
      return this.#fill(path, error.translation_placeholders ?? {});
    if (error?.code === "unauthorized") return this.say("not_allowed");
    return error?.message ? this.say("refused", { cause: error.message }) : this.say("no_connection");
  }

  /** A battery's mode or a hybrid's source of heat, as its sensor names it. @param {string} mode */
  mode(mode) {
    const source = `entity.sensor.heat_source.state.${mode}`;
    return mode && this.#fill(PREFIX + source in this.#texts ? source : `entity.sensor.mode.state.${mode}`, {});
  }

  /** @param {Reason} reason @param {number} seenAt Times on another day than this get their weekday. */
  reason({ sentence, figures, means, times, names }, seenAt) {
    /** @type {Record<string, string>} */
    const values = { ...names };
    for (const [name, value] of Object.entries(figures)) {
      const price = name.endsWith("price") ? this.price(value) : this.money(value);
      values[name] = means.includes(name) ? this.#fill("exceptions.mean_price.message", { price }) : price;
    }
    for (const [name, at] of Object.entries(times)) {
      values[name] = name === "later_end" ? this.clock(at) : this.when(at, seenAt);
    }
    return this.#fill(`exceptions.reason_${sentence}.message`, values);
  }

  /** @param {Shortfall} shortfall @param {number} now */
  shortfall({ name, key, at, figures }, now) {
    const values = Object.entries(figures).map(([figure, text]) => {
      const [amount, unit] = text.split(" ");
      if (!unit) return [figure, text];
      if (unit === "°C" && figure !== "amount") return [figure, this.level(Number(amount), unit)];
      return [figure, `${this.number(Number(amount), 0, 2)} ${unit}`];
    });
    const all = { ...Object.fromEntries(values), name, when: this.when(at, now) };
    return this.#fill(`exceptions.shortfall_${key}.message`, all);
  }

  /** A device's power, in words where it can go either way. @param {Device} device @param {number} kw */
  power({ look }, kw) {
    const power = `${this.number(Math.abs(kw), Math.abs(kw) < 0.005 ? 0 : 1, 2)}\u00a0kW`;
    if (Math.abs(kw) < 0.005) return power;
    const key = kw > 0 ? look.positive : look.negative;
    if (key) return this.say(key, { power });
    return kw < 0 ? `−${power}` : power;
  }

  /** @param {number} value @param {string} unit */
  level(value, unit) {
    return unit === "%"
      ? `${this.number(value, 0)}\u00a0%`
      : `${this.number(this.inDegrees(value), 1)}\u00a0${this.degrees}`;
  }

  /** @param {number} celsius */
  inDegrees(celsius) {
    return this.degrees === "°F" ? celsius * 1.8 + 32 : celsius;
  }

  /** @param {number} value @param {number} least @param {number} [most] */
  number(value, least, most = least) {
    return this.#formatNumber(value, { minimumFractionDigits: least, maximumFractionDigits: most });
  }

  /** @param {number} value */
  money(value) {
    return this.#formatNumber(value, { style: "currency", currency: this.currency });
  }

  /** A price for a kWh needs a digit more than a bill does. @param {number} value */
  price(value) {
    const digits = Math.abs(value) < 1 ? 3 : 2;
    return this.#formatNumber(value, { style: "currency", currency: this.currency, maximumFractionDigits: digits });
  }

  /** @param {number} at */
  clock(at) {
    return this.#clock.format(at * 1000);
  }

  /** @param {number} at */
  hour(at) {
    return this.#hour.format(at * 1000);
  }

  /** @param {number} at */
  weekday(at) {
    return this.#weekday.format(at * 1000);
  }

  /** @param {number} at */
  day(at) {
    return this.#day.format(at * 1000);
  }

  /** A date in any other form, in the user's language and zone. @param {number} at @param {Intl.DateTimeFormatOptions} options */
  date(at, options) {
    return new Intl.DateTimeFormat(this.language, { timeZone: this.#timeZone, ...options }).format(at * 1000);
  }

  /** @param {number} at @param {number} seenAt */
  when(at, seenAt) {
    return this.day(at) === this.day(seenAt) ? this.clock(at) : `${this.weekday(at)} ${this.clock(at)}`;
  }

  /** What the user's clock shows, as minutes after midnight. @param {number} at */
  minuteOfDay(at) {
    const [hours, minutes] = this.#parts.format(at * 1000).split(":");
    return Number(hours) * 60 + Number(minutes);
  }

  /** What the user's calendar and clock show, as a `datetime-local` input has it. @param {number} at */
  toLocal(at) {
    const options = /** @type {const} */ ({ timeZone: this.#timeZone, dateStyle: "short", timeStyle: "short" });
    return new Intl.DateTimeFormat("sv-SE", options).format(at * 1000).replace(" ", "T");
  }

  /** The reverse of `toLocal`. The second step is for a change of the clocks in between. @param {string} text */
  fromLocal(text) {
    const asUtc = (/** @type {string} */ local) => Date.parse(`${local}Z`) / 1000;
    const nearer = (/** @type {number} */ at) => at + asUtc(text) - asUtc(this.toLocal(at));
    return nearer(nearer(asUtc(text)));
  }

  /** @param {number} value @param {Intl.NumberFormatOptions} options */
  #formatNumber(value, options) {
    const key = JSON.stringify(options);
    const format =
      this.#numberFormats.get(key) ??
      new Intl.NumberFormat(this.#numberLocale, { ...options, useGrouping: this.#grouping });
    this.#numberFormats.set(key, format);
    const text = format.format(value);
    return /[1-9]/.test(text) ? text : format.format(0); // never "-0.00"
  }

  /** @param {string} key @param {Record<string, string>} values */
  #fill(key, values) {
    return (this.#texts[PREFIX + key] ?? key).replace(/\{(\w+)\}/g, (whole, name) => values[name] ?? whole);
  }
}

/** Keeps a `Format` up to date with a user's settings. */
export class FormatLoader {
  /** @type {Format | undefined} */
  format;
  /** @type {Hass | undefined} */
  #hass;
  #signature = "";

  /** @param {() => void} onChange */
  constructor(onChange) {
    this.onChange = onChange;
  }

  /** Called at every change of any state, so it must do next to nothing. @param {Hass} hass */
  follow(hass) {
    const before = this.#hass;
    this.#hass = hass;
    if (hass.locale !== before?.locale || hass.config !== before.config || !this.#signature) this.#load(hass);
  }

  /** @param {Hass} hass */
  async #load(hass) {
    const signature = Format.signature(hass);
    if (signature === this.#signature) return;
    this.#signature = signature;
    const format = await Format.load(hass).catch(() => undefined);
    if (signature !== this.#signature) return;
    if (format) this.format = format;
    else this.#signature = ""; // the connection was lost; the next `hass` tries again
    this.onChange();
  }
}
