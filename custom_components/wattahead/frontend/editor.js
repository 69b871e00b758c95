/** The card's options, and their editor. @import { Config, Hass } from "./types.js" */
import { html } from "./dom.js";
import { Format } from "./format.js";

export const VIEWS = /** @type {const} */ (["chart", "table"]);
const FLAGS = /** @type {const} */ (["show_past", "hide_devices", "hide_controls"]);
const MOST_HOURS = 168;

/** Checks the card's options, and throws any fault, which Home Assistant shows in the card's place. @param {Config} config */
export function checkConfig(config) {
  const { title, config_entry_id: entryId, hours, view } = config;
  const faults = [
    typeof title === "object" && title !== null && "title must be text",
    entryId && typeof entryId !== "string" && "config_entry_id must be text",
    !(Number(hours ?? 1) >= 1 && Number(hours ?? 1) <= MOST_HOURS) && `hours must be a number from 1 to ${MOST_HOURS}`,
    view && !VIEWS.includes(view) && `view must be ${VIEWS.join(" or ")}`,
    ...FLAGS.map((name) => typeof (config[name] ?? false) !== "boolean" && `${name} must be true or false`),
  ].filter(Boolean);
  if (faults.length) throw new Error(faults.join("; "));
}

/** The editor. Home Assistant's own would drop a title that is cleared, and the site's name would come back. */
export class Editor extends HTMLElement {
  /** @type {Config} */
  #config = {};
  /** @type {{entry_id: string, title: string}[]} */
  #sites = [];
  #form = html("ha-form");

  /** Fetches the form's words and the sites' names. @param {Hass} hass */
  async load(hass) {
    const format = await Format.load(hass);
    this.#sites = await hass.callWS({ type: "config_entries/get", domain: "wattahead" });
    const views = VIEWS.map((value) => ({ value, label: format.say(value) }));
    Object.assign(this.#form, {
      hass,
      schema: [
        { name: "title", selector: { text: {} } },
        { name: "config_entry_id", selector: { config_entry: { integration: "wattahead" } } },
        { name: "view", selector: { select: { mode: "dropdown", options: views } } },
        { name: "hours", selector: { number: { min: 1, max: MOST_HOURS, mode: "box", unit_of_measurement: "h" } } },
        ...FLAGS.map((name) => ({ name, selector: { boolean: {} } })),
      ],
      computeLabel: (/** @type {{name: string}} */ { name }) => format.say(`option_${name}`),
    });
    this.#form.addEventListener("value-changed", (event) => this.#onChange(/** @type {CustomEvent} */ (event)));
    this.append(this.#form);
    return this;
  }

  /** @param {Config} config */
  setConfig(config) {
    this.#config = config;
    Object.assign(this.#form, { data: { ...config, title: this.#title } });
  }

  /** The title that the card shows. */
  get #title() {
    const { title, config_entry_id: entryId } = this.#config;
    return title ?? this.#sites.find((site) => !entryId || site.entry_id === entryId)?.title ?? "";
  }

  /** @param {CustomEvent} event */
  #onChange(event) {
    event.stopPropagation();
    const { title = "", ...others } = event.detail.value;
    const followsSite = this.#config.title === undefined && title === this.#title;
    const detail = { config: followsSite ? others : { ...others, title } };
    this.dispatchEvent(new CustomEvent("config-changed", { detail, bubbles: true, composed: true }));
  }
}
