/**
 * The form of the tab "What if". `page/what_if_choices.py` makes its offers, and reads its choice.
 *
 * @import { Child } from "../dom.js"
 * @import { Format } from "../format.js"
 * @typedef {{capacity_kwh?: number | null, max_power_kw?: number | null}} Size
 * @typedef {{from: string, to: string, days?: string[]}} Hours
 * @typedef {{name: string, label: string, unit: string, input: "number" | "price" | "hours", required: boolean, is_read_now: boolean, suggested: number | null}} Figure
 *
 * @typedef {object} Offers
 * @property {number} days How many whole days have a history, from `first_day` on.
 * @property {string} first_day
 * @property {string} [cause] Why there are none.
 * @property {({id: string, name: string} & Size)[]} batteries
 * @property {{id: string, name: string}[]} panels
 * @property {Record<string, Figure[]>} contracts
 * @property {{id: string, name: string}[]} price_sensors
 * @property {string[]} cautions
 * @property {string | null} caution
 *
 * @typedef {object} Choice Only what differs from the site as it is.
 * @property {string} start
 * @property {number} days
 * @property {Record<string, Size>} batteries By id, or "new".
 * @property {Record<string, number>} panels In percent of today's size.
 * @property {string} [contract]
 * @property {Record<string, number | string | Hours[]>} figures A text is "as_now", or a statistic's id.
 * @property {string} [caution]
 */
import { html, icon } from "../dom.js";
import { countDays, dayRange, later } from "./what-if-days.js";

export const NEW_BATTERY = "new";
const PLAIN_CONTRACTS = ["one_price", "two_prices"];
const SPANS_DAYS = [7, 30, 90];
const WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
/** @type {Record<string, string[] | undefined>} */
const DAYS = { every_day: undefined, weekdays: WEEK.slice(0, 5), weekend: WEEK.slice(5) };

export class ChoiceForm {
  #offers;
  #before;
  #format;
  /** Each writes its inputs into a choice. @type {((choice: Choice) => void)[]} */
  #readers = [];

  /** @param {Offers} offers @param {Partial<Choice>} before What the form is filled with. @param {Format} format */
  constructor(offers, before, format) {
    this.#offers = offers;
    this.#before = before;
    this.#format = format;
    const groups = [this.#batteries(), this.#panels(), this.#contract(), this.#caution(), this.#span()];
    this.groups = groups.filter((group) => group !== null);
  }

  choice() {
    /** @type {Choice} */
    const choice = { start: "", days: 0, batteries: {}, panels: {}, figures: {} };
    for (const read of this.#readers) read(choice);
    return choice;
  }

  /** @param {string} key @param {Record<string, string>} [values] */
  #text(key, values) {
    return this.#format.text(`what_if_${key}`, values);
  }

  /** @param {string} symbol @param {string} key @param {Child[]} children */
  #group(symbol, key, ...children) {
    const legend = html("legend", {}, icon(symbol), this.#text(key));
    return /** @type {HTMLFieldSetElement} */ (html("fieldset", {}, legend, ...children));
  }

  #batteries() {
    const { batteries } = this.#offers;
    const sizes = (batteries.length ? batteries : [{ id: NEW_BATTERY, name: "" }]).map((battery) => {
      const [before, isNew] = [this.#before.batteries?.[battery.id], battery.id === NEW_BATTERY];
      const names = /** @type {const} */ (["capacity_kwh", "max_power_kw"]);
      const inputs = names.map((name) => number(before?.[name] ?? battery[name], { min: 0.1 }));
      if (isNew)
        inputs[0].oninput = inputs[1].oninput = () => {
          for (const input of inputs) input.required = inputs.some(({ value }) => value !== "");
        };
      this.#readers.push((choice) => {
        const typed = names.map((name, index) => /** @type {const} */ ([name, inputs[index].valueAsNumber]));
        const changed = typed.filter(([name, value]) => value > 0 && value !== battery[name]);
        if (changed.length) choice.batteries[battery.id] = Object.fromEntries(changed);
      });
      const fields = [field(this.#text("capacity"), inputs[0], "kWh"), field(this.#text("power"), inputs[1], "kW")];
      const name = batteries.length > 1 && html("b", { class: "wide" }, battery.name);
      return html("div", { class: "pairs", role: "group", "aria-label": battery.name || undefined }, name, ...fields);
    });
    const hint = !batteries.length && html("p", { class: "help" }, this.#text("no_battery"));
    return this.#group("home-battery", "battery", ...sizes, hint);
  }

  #panels() {
    const fields = this.#offers.panels.map(({ id, name }) => {
      const input = number(this.#before.panels?.[id] ?? 100, { min: 0, max: 1000, required: "" });
      this.#readers.push((choice) => {
        if (input.valueAsNumber !== 100) choice.panels[id] = input.valueAsNumber;
      });
      return field(this.#text("panels_size", { name }), input, "%", "wide");
    });
    return fields.length ? this.#group("solar-power", "panels", html("div", { class: "pairs" }, ...fields)) : null;
  }

  #contract() {
    const { contracts } = this.#offers;
    if (!Object.keys(contracts).length) return null;
    const named = Object.keys(contracts).map((key) => [key, contractName(key, this.#format)]);
    const chosen = select([["", this.#text("as_now")], ...named], this.#before.contract);
    chosen.ariaLabel = this.#text("contract");
    const [note, figures] = [html("p", { class: "help" }), html("div", { class: "pairs" })];
    /** @type {Map<string, () => number | string | Hours[] | undefined>} */
    const readers = new Map();
    const read = () => Object.fromEntries([...readers].map(([name, value]) => [name, value()]));
    const lay = (/** @type {Record<string, any>} */ typed) => {
      readers.clear();
      const inputs = (contracts[chosen.value] ?? []).map((figure) => {
        const [element, value] = this.#figure(figure, typed[figure.name]);
        readers.set(figure.name, value);
        return element;
      });
      figures.replaceChildren(...inputs);
      const noteOfKnown = this.#format.translate(`selector.contract_note.options.${chosen.value}`);
      const own = PLAIN_CONTRACTS.includes(chosen.value) ? this.#text("plain_note") : noteOfKnown;
      note.textContent = `${own} ${this.#text("whole_contract")}`;
      note.hidden = figures.hidden = !chosen.value;
    };
    chosen.onchange = () => lay(read());
    lay(this.#before.figures ?? {});
    this.#readers.push((choice) => {
      if (chosen.value) Object.assign(choice, { contract: chosen.value, figures: read() });
    });
    return this.#group("file-document-outline", "contract", chosen, note, figures);
  }

  /** @param {Figure} figure @param {any} typed @returns {[Element, () => number | string | Hours[] | undefined]} */
  #figure({ label, unit, input, required, is_read_now, suggested }, typed) {
    if (input === "hours") return this.#hours(label, typed);
    const amount = number(typeof typed === "number" ? typed : suggested, { required: required ? "" : undefined });
    const value = () => (amount.value === "" ? undefined : amount.valueAsNumber);
    const sensors = this.#offers.price_sensors.map(({ id, name }) => [id, name]);
    const sources = [...(is_read_now ? [["as_now", this.#text("source_as_now")]] : []), ...sensors];
    if (input === "number" || !sources.length) return [field(label, amount, unit), value];
    const first = typeof typed === "string" ? typed : typed === undefined && is_read_now ? "as_now" : "";
    const source = select([["", this.#text("source_fixed")], ...sources], first);
    const fixed = field(this.#text("source_fixed"), amount, unit);
    source.onchange = () => (fixed.hidden = amount.disabled = source.value !== "");
    fixed.hidden = amount.disabled = source.value !== "";
    const both = html("div", { class: "pairs wide", role: "group", "aria-label": label }, field(label, source), fixed);
    return [both, () => source.value || value()];
  }

  /** @param {string} label @param {Hours[]} [typed] @returns {[Element, () => Hours[]]} */
  #hours(label, typed = [{ from: "", to: "" }]) {
    /** @type {Map<Element, () => Hours>} */
    const rows = new Map();
    const more = html("button", { class: "action", type: "button" }, icon("plus"), this.#text("more_hours"));
    const group = html("div", { class: "hours wide", role: "group", "aria-label": label }, html("b", {}, label), more);
    const add = (/** @type {Hours} */ hours) => {
      const [from, to] = [hours.from, hours.to].map((value) => input({ type: "time", value }));
      const check = () =>
        (from.required = to.required = rows.keys().next().value === row || !!(from.value || to.value));
      const options = Object.keys(DAYS).map((key) => [key, this.#text(key)]);
      const days = select(
        options,
        Object.keys(DAYS).find((key) => String(DAYS[key]) === String(hours.days)),
      );
      const cells = Object.entries({ from, to, days }).map(([name, control]) =>
        field(this.#format.translate(`selector.hours.fields.${name}.name`), control),
      );
      const row = html("div", { class: "pairs" }, ...cells);
      rows.set(row, () => ({ from: from.value, to: to.value, days: DAYS[days.value] }));
      row.oninput = check;
      check();
      more.before(row);
      return from;
    };
    typed.forEach(add);
    if (!rows.size) add({ from: "", to: "" });
    more.onclick = () => add({ from: "", to: "" }).focus();
    return [group, () => [...rows.values()].map((read) => read()).filter(({ from, to }) => from && to)];
  }

  #caution() {
    const others = this.#offers.cautions.filter((key) => key !== this.#offers.caution);
    const named = others.map((key) => [key, this.#format.translate(`selector.caution.options.${key}`)]);
    const chosen = select([["", this.#text("as_now")], ...named], this.#before.caution);
    chosen.ariaLabel = this.#text("caution");
    this.#readers.push((choice) => (choice.caution = chosen.value || undefined));
    return this.#group("weather-partly-cloudy", "caution", chosen);
  }

  #span() {
    const { first_day: earliest, days: known } = this.#offers;
    const latest = later(earliest, known - 1);
    const [first, last] = [0, 1].map(() => input({ type: "date", min: earliest, max: latest, required: "" }));
    const spans = [...SPANS_DAYS.filter((days) => days < known), known];
    const buttons = spans.map((days) => {
      const label = days === known ? this.#text("all_days") : this.#text("last_days", { days: String(days) });
      const button = html("button", { type: "button" }, label);
      button.onclick = () => set(later(latest, 1 - days), days);
      return button;
    });
    const follow = () => {
      last.min = first.value || earliest;
      const days = last.value === latest ? countDays(first.value, last.value) : 0;
      for (const [index, button] of buttons.entries()) button.ariaPressed = String(spans[index] === days);
    };
    const set = (/** @type {string} */ start, /** @type {number} */ days) => {
      [first.value, last.value] = [start, later(start, days - 1)];
      follow();
    };
    first.oninput = last.oninput = follow;
    const { start, days } = this.#before;
    if (start && days && start >= earliest) set(start, days);
    else set(later(latest, 1 - spans[0]), spans[0]);
    this.#readers.push((choice) =>
      Object.assign(choice, { start: first.value, days: countDays(first.value, last.value) }),
    );
    const range = dayRange(this.#format, earliest, latest, { dateStyle: "medium" });
    return this.#group(
      "calendar-range",
      "span",
      spans.length > 1 && html("div", { class: "controls" }, html("div", {}, ...buttons)),
      html("div", { class: "pairs" }, field(this.#text("first_day"), first), field(this.#text("last_day"), last)),
      html("p", { class: "help" }, this.#text("history", { range })),
    );
  }
}

/** @param {string} key @param {Format} format */
export function contractName(key, format) {
  return PLAIN_CONTRACTS.includes(key)
    ? format.text(`what_if_${key}`)
    : format.translate(`selector.known_contract.options.${key}`);
}

/** @param {Record<string, string | number | undefined>} attributes */
function input(attributes) {
  return /** @type {HTMLInputElement} */ (html("input", attributes));
}

/** @param {number | null | undefined} value @param {Record<string, string | number | undefined>} attributes */
function number(value, attributes) {
  return input({ type: "number", step: "any", value: value ?? undefined, ...attributes });
}

/** @param {string[][]} options Each a value and its label. @param {string} [chosen] */
function select(options, chosen) {
  const items = options.map(([value, label]) =>
    html("option", { value, selected: value === chosen ? "" : undefined }, label),
  );
  return /** @type {HTMLSelectElement} */ (html("select", {}, ...items));
}

/** @param {string} label @param {Element} control @param {string} [unit] @param {string} [layout] */
function field(label, control, unit, layout) {
  const box = html("span", { class: "box" }, control, unit && html("span", {}, unit));
  return html("label", { class: layout }, html("span", {}, label), box);
}
