/** The tab "Now": the plan, and what can be changed. @import { Config, Hass } from "../types.js" */
import "../card.js";
import { Tab } from "./tab.js";

export default class NowTab extends Tab {
  #card = /** @type {HTMLElement & {hass: Hass, setConfig: (config: Config) => void}} */ (
    document.createElement("wattahead-card")
  );

  connectedCallback() {
    this.#card.setConfig({ config_entry_id: this.entryId, title: "", show_past: true });
    this.hassChanged();
    this.body.replaceChildren(this.#card);
  }

  hassChanged() {
    this.#card.hass = this.hass;
  }
}
