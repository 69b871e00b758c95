/**
 * The controls of the site and of each device. Each is an entity, drawn by its domain and set by its own action, so
 * Home Assistant checks the user and keeps its logbook.
 * @import { Control, Hass, Site } from "./types.js"
 * @import { Format } from "./format.js"
 * @typedef {Control & {domain: string, name: string, state: string, attributes: Record<string, any>, isLocked: boolean}} Shown
 */
import { html, icon } from "./dom.js";

/** Stands for a device's id in the site's own controls. */
export const SITE = "";
const SETTLE_MILLISECONDS = 1000; // a picker or a spinner makes a change at each step
const WEEK_SECONDS = 6 * 86400; // further ahead, a weekday would be taken for this week's
/** @type {Record<string, string>} */
const INPUT_TYPES = { number: "number", time: "time", datetime: "datetime-local" };

export class Controls {
  /** @type {{hass: Hass, site: Site, format: Format, now: number} | undefined} */
  #context;
  /** The devices whose settings are unfolded. @type {Set<string>} */
  #unfolded = new Set();
  /** Why the last action of each device failed. @type {Map<string, string>} */
  #failures = new Map();
  /** What was typed and is not in its entity's state yet, by entity id. @type {Map<string, {value: string, timer: number, isSent: boolean}>} */
  #typed = new Map();
  /** Keys make a change at each digit, and "01:30" on the way to "17:30" would start a charge. So they wait for Enter. */
  #isByKeys = false;

  /** @param {HTMLElement} root It holds all that `of` gives. @param {() => void} onChange */
  constructor(root, onChange) {
    this.onChange = onChange;
    root.addEventListener("click", ({ target }) => this.#onClick(/** @type {Element} */ (target).closest("button")));
    /** @param {string} type @param {(input: HTMLInputElement, event: Event) => unknown} listener */
    const onInput = (type, listener) =>
      root.addEventListener(type, (event) => event.target instanceof HTMLInputElement && listener(event.target, event));
    for (const type of ["keydown", "pointerdown"]) {
      onInput(type, () => {
        this.#isByKeys = type === "keydown";
      });
    }
    onInput("change", (input) => this.#onTyped(input));
    onInput("keyup", (input, event) => /** @type {KeyboardEvent} */ (event).key === "Enter" && this.#send(input));
    onInput("focusout", (input) => setTimeout(() => this.#send(input).then(onChange)));
  }

  /** Takes what the controls are next drawn from. @param {Hass} hass @param {Site} site @param {Format} format @param {number} now */
  update(hass, site, format, now) {
    this.#context = { hass, site, format, now };
  }

  /** Whether any of the entities has changed since `update`. @param {Hass} hass */
  isBehind({ states }) {
    const before = this.#context?.hass.states ?? states;
    const differs = (/** @type {string | null} */ id) => id !== null && states[id] !== before[id];
    return before !== states && this.#all().some((each) => differs(each.entity_id) || differs(each.status_id));
  }

  /** The controls of a device, or of the site. @param {string} owner @param {string} [name] */
  of(owner, name = "") {
    const shown = this.#shown(owner);
    if (!this.#context) return null;
    const { format } = this.#context;
    const isReadOnly = owner === SITE && this.#all().length > 0 && !this.#all().some((each) => each.is_allowed);
    if (!shown.length) return null;
    const isIdle = (/** @type {Shown} */ { ends, state }) =>
      state === "unknown" && shown.some((other) => other.key === ends && other.state !== "on");
    const needed = shown.filter((each) => !isIdle(each));
    const [usual, settings] = [false, true].map((wanted) => needed.filter((each) => each.is_setting === wanted));
    const isUnfolded = this.#unfolded.has(owner);
    const label = format.say("settings_of", { name: name || (this.#context.site.title ?? "") });
    const fold = { class: "fold", "data-key": "fold", "aria-expanded": String(isUnfolded), "aria-label": label };
    const failure = this.#failures.get(owner);
    const part = (/** @type {string} */ key, /** @type {(Node | false)[]} */ ...children) =>
      children.some(Boolean) && html("div", { class: key, "data-key": key }, ...children);
    return html(
      "div",
      { class: "panel", "data-key": "panel", "data-owner": owner, role: "group", "aria-label": name || undefined },
      part(
        "orders",
        ...usual.map((each) => this.#control(each)),
        settings.length > 0 &&
          html("button", { ...fold, title: label }, icon(isUnfolded ? "chevron-up" : "tune-variant")),
      ),
      isUnfolded &&
        part("settings", ...this.#week(settings), ...settings.map((each) => !each.weekday && this.#control(each))),
      isReadOnly && html("p", { class: "help" }, format.say("read_only")),
      failure && html("p", { class: "refusal", "data-key": "refusal", role: "alert" }, failure),
    );
  }

  #all() {
    return Object.values(this.#context?.site.controls ?? {}).flat();
  }

  /** An entity that the user may not read has no state, and is left out. @param {string} owner @returns {Shown[]} */
  #shown(owner) {
    if (!this.#context) return [];
    const { hass, site, format } = this.#context;
    return (site.controls?.[owner] ?? []).flatMap((control) => {
      const [entity, [domain]] = [hass.states[control.entity_id], control.entity_id.split(".")];
      if (!entity) return [];
      const name = format.translate(`entity.${domain}.${control.key}.name`);
      const isLocked = !control.is_allowed || entity.state === "unavailable";
      return { ...control, domain, name, state: entity.state, attributes: entity.attributes, isLocked };
    });
  }

  /** @param {Shown} control */
  #control(control) {
    const { hass, format } = this.#drawnFrom;
    const { domain, name, attributes, status_id: statusId } = control;
    if (domain in INPUT_TYPES) {
      const unit = html("span", { class: "unit" }, attributes.unit_of_measurement);
      return html("label", { "data-key": control.entity_id }, html("span", {}, name), this.#input(control), unit);
    }
    if (domain === "button") return button(control, { class: "action" }, name);
    if (!statusId && !control.is_setting) return this.#order(control);
    const path = `entity.sensor.steering.state.${hass.states[statusId ?? ""]?.state}`;
    const status = format.translate(path);
    return html(
      "span",
      { class: "switched", "data-key": control.entity_id },
      toggle(control, name),
      status !== path && html("span", { class: "status" }, status),
    );
  }

  /** A switch for an order, which says when that ends. @param {Shown} control */
  #order(control) {
    const { format, now } = this.#drawnFrom;
    const { name, state, attributes } = control;
    const [start, end] = [attributes.start, attributes.end].map((text) => Date.parse(text) / 1000);
    const when = (/** @type {number} */ at) =>
      at - now < WEEK_SECONDS
        ? format.when(at, now)
        : `${format.date(at, { day: "numeric", month: "short" })} ${format.clock(at)}`;
    const isOn = state === "on";
    let label = name;
    if (isOn && start > now && end) label = format.say("from_until", { name, start: when(start), end: when(end) });
    else if (isOn && end) label = format.say("until", { name, end: when(end) });
    return button(
      control,
      { class: "action", role: "switch", "aria-checked": String(isOn) },
      label,
      isOn && icon("close"),
    );
  }

  /** A heading and a row for each weekday, if there are any. @param {Shown[]} controls */
  #week(controls) {
    const { format } = this.#drawnFrom;
    const rows = [...new Set(controls.flatMap(({ weekday }) => weekday ?? []))].map((day) => {
      const name = format.translate(`selector.days.options.${day}`);
      const own = controls.filter(({ weekday }) => weekday === day);
      const isOff = own.some(({ state }) => state === "off");
      const cells = own.map((each) => (each.domain in INPUT_TYPES ? this.#input(each, name) : toggle(each, name)));
      return html("div", { class: isOff ? "weekday off" : "weekday", "data-key": day }, ...cells);
    });
    return rows.length ? [html("h3", {}, format.say("week")), ...rows] : [];
  }

  /** @param {Shown} control @param {string} [label] */
  #input({ entity_id: id, domain, state, attributes, isLocked }, label) {
    const { format } = this.#drawnFrom;
    /** @type {Record<string, () => string>} */
    const values = {
      number: () => String(Number(state)),
      time: () => state.slice(0, 5),
      datetime: () => format.toLocal(Date.parse(state) / 1000),
    };
    return html("input", {
      "data-key": id,
      "aria-label": label,
      type: INPUT_TYPES[domain],
      value: this.#typed.get(id)?.value ?? (/\d/.test(state) ? values[domain]() : ""),
      min: attributes.min,
      max: attributes.max,
      step: attributes.step,
      disabled: isLocked ? "" : undefined,
    });
  }

  get #drawnFrom() {
    return /** @type {{hass: Hass, site: Site, format: Format, now: number}} */ (this.#context);
  }

  /** The control that an element stands for. @param {HTMLElement} element */
  #find(element) {
    const owner = /** @type {HTMLElement | null} */ (element.closest("[data-owner]"))?.dataset.owner ?? SITE;
    return { owner, control: this.#shown(owner).find(({ entity_id: id }) => id === element.dataset.key) };
  }

  /** @param {HTMLButtonElement | null} pressed */
  #onClick(pressed) {
    if (!pressed) return;
    const { owner, control } = this.#find(pressed);
    if (pressed.dataset.key === "fold") {
      if (!this.#unfolded.delete(owner)) this.#unfolded.add(owner);
      this.onChange();
    } else if (control && !control.isLocked) {
      const turn = pressed.ariaChecked === "true" ? "turn_off" : "turn_on";
      this.#call(owner, control, control.domain === "button" ? "press" : turn);
    }
  }

  /** @param {HTMLInputElement} input */
  #onTyped(input) {
    const id = input.dataset.key ?? "";
    clearTimeout(this.#typed.get(id)?.timer);
    const timer = this.#isByKeys ? 0 : setTimeout(() => input.value && this.#send(input), SETTLE_MILLISECONDS);
    this.#typed.set(id, { value: input.value, timer, isSent: false });
  }

  /** Sends what was typed in an input, once. @param {HTMLInputElement} input */
  async #send(input) {
    const { owner, control } = this.#find(input);
    const typed = control && this.#typed.get(control.entity_id);
    if (!typed || typed.isSent || !control) return;
    clearTimeout(typed.timer);
    typed.isSent = true;
    const { format } = this.#drawnFrom;
    const { domain, attributes } = control;
    const { value } = typed;
    const name = input.ariaLabel ?? control.name;
    if (domain === "number" && !(value && Number(value) >= attributes.min && Number(value) <= attributes.max)) {
      const [low, high] = [attributes.min, attributes.max].map((limit) => format.number(limit, 0, 2));
      this.#failures.set(owner, format.say("bad_number", { name, low, high }));
    } else if (domain !== "number" && !(domain === "time" ? value : Date.parse(value))) {
      this.#failures.set(owner, format.say("bad_time", { name }));
    } else {
      const sent = domain === "datetime" ? new Date(1000 * format.fromLocal(value)).toISOString() : value;
      await this.#call(owner, control, "set_value", { [domain === "number" ? "value" : domain]: sent });
    }
    if (this.#typed.get(control.entity_id) === typed) this.#typed.delete(control.entity_id);
    this.onChange();
  }

  /** @param {string} owner @param {Shown} control @param {string} service @param {object} [data] */
  async #call(owner, { domain, entity_id }, service, data = {}) {
    const { hass, format } = this.#drawnFrom;
    this.#failures.delete(owner);
    await hass
      .callWS({ type: "call_service", domain, service, target: { entity_id }, service_data: data })
      .catch((error) => this.#failures.set(owner, format.error(error)));
    this.onChange();
  }
}

/** A locked button stays in the order of the keys, since a reload locks it for a moment. @param {Shown} control @param {Record<string, string>} attributes @param {(Node | string | false)[]} children */
function button({ entity_id: id, isLocked }, attributes, ...children) {
  return html("button", { ...attributes, "data-key": id, "aria-disabled": isLocked ? "true" : undefined }, ...children);
}

/** @param {Shown} control @param {string} label */
function toggle(control, label) {
  return button(control, { class: "toggle", role: "switch", "aria-checked": String(control.state === "on") }, label);
}
