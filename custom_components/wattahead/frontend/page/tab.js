/**
 * What every tab of the page is.
 *
 * A tab is the module `<name>.js` in this folder, whose default export extends `Tab`. The page defines it as
 * `wattahead-<name>-tab`, and labels it with the text `common.<name>_tab`. Its other texts are `common.<name>_…`, read by
 * `format.text`. The page makes a new element whenever the tab, the site or the user's locale changes, so `entryId` and
 * `format` never change under it. Its commands are in `page/<name>.py`, made by `page_command`.
 *
 * @import { Child } from "../dom.js"
 * @import { Hass } from "../types.js"
 * @import { Format } from "../format.js"
 * @typedef {{hass: Hass, entryId: string, format: Format}} Context
 */
import { html, icon } from "../dom.js";
import { STYLES } from "../styles.js";
import { TAB_STYLES } from "./styles.js";

export class Tab extends HTMLElement {
  /** The tab's own CSS, after the card's and the page's. */
  static styles = "";
  /** Where the tab shows its sections. */
  body = html("div", { class: "tab" });

  /** @param {Context} context */
  constructor({ hass, entryId, format }) {
    super();
    /** Kept up to date by the page. */
    this.hass = hass;
    this.entryId = entryId;
    this.format = format;
    const styles = STYLES + TAB_STYLES + /** @type {typeof Tab} */ (this.constructor).styles;
    this.attachShadow({ mode: "open" }).append(html("style", {}, styles), this.body);
  }

  /** Called after `hass` was replaced, which is at every change of any state. */
  hassChanged() {}

  /** The result of the command `wattahead/<name>` for this site. `format.error` words a failure. @param {string} name @param {object} [fields] */
  ask(name, fields = {}) {
    return this.hass.callWS(this.#message(name, fields));
  }

  /** Subscribes to a command's events, and gives the function that ends that. @param {string} name @param {object} fields @param {(event: any) => void} onEvent */
  follow(name, fields, onEvent) {
    return this.hass.connection.subscribeMessage(onEvent, this.#message(name, fields), { resubscribe: false });
  }

  /** @param {string} name @param {object} fields */
  #message(name, fields) {
    return { ...fields, type: `wattahead/${name}`, config_entry_id: this.entryId, language: this.format.language };
  }
}

/** One card of a tab. @param {string} title @param {Child[]} children */
export function section(title, ...children) {
  return html("ha-card", {}, html("section", { class: "content" }, title && html("h2", {}, title), ...children));
}

/** A failure, which a screen reader says at once. @param {string} text */
export function failure(text) {
  const notice = html("li", { class: "error" }, icon("alert-circle-outline"), html("span", { role: "alert" }, text));
  return html("ul", { class: "notices" }, notice);
}
