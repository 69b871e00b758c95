/**
 * `wattahead-page`: the header, the choice of site, and the tabs. The address is `/wattahead/<tab>?site=<entry id>`.
 * @import { Hass } from "../types.js"
 * @import { Format } from "../format.js"
 * @import { Tab } from "./tab.js"
 * @typedef {{url_path: string, config: {sites: {id: string, title: string}[], tabs: string[]}}} Panel
 */
import { html, icon, show } from "../dom.js";
import { FormatLoader } from "../format.js";
import { SETTINGS } from "../summary.js";
import { PAGE_STYLES } from "./styles.js";

const TAG = "wattahead-page";
const ADDRESS_EVENTS = ["location-changed", "popstate"];

class WattaheadPage extends HTMLElement {
  /** @type {Hass | undefined} */
  #hass;
  /** @type {Panel | undefined} */
  #panel;
  #narrow = false;
  #words = new FormatLoader(() => this.#render());
  /** @type {Tab | undefined} */
  #tab;
  /** What the open tab was made for. @type {unknown[]} */
  #opened = [];

  #menu = html("button", { class: "round" }, icon("menu"));
  #title = html("h1");
  #sites = /** @type {HTMLSelectElement} */ (html("select"));
  #tabs = html("div", { role: "tablist" });
  #settings = html("a", { class: "round", href: SETTINGS }, icon("cog-outline"));
  #header = html("header", { hidden: "" }, this.#menu, this.#title, this.#sites, this.#tabs, this.#settings);
  #content = html("div", { id: "content", role: "tabpanel" });

  constructor() {
    super();
    const main = html("main", {}, this.#content);
    this.attachShadow({ mode: "open" }).append(html("style", {}, PAGE_STYLES), this.#header, main);
    this.#menu.onclick = () => this.dispatchEvent(new Event("hass-toggle-menu", { bubbles: true, composed: true }));
    this.#sites.onchange = () => this.#go({ site: this.#sites.value });
    this.#tabs.onclick = ({ target }) => this.#go({ tab: /** @type {Element} */ (target).closest("button")?.id });
    this.#tabs.onkeydown = (event) => this.#onKey(event);
  }

  /** @param {Hass} hass */
  set hass(hass) {
    const before = this.#hass;
    this.#hass = hass;
    this.#words.follow(hass);
    if (hass.dockedSidebar !== before?.dockedSidebar) this.#render();
    if (!this.#tab) return;
    this.#tab.hass = hass;
    this.#tab.hassChanged();
  }

  /** @param {Panel} panel */
  set panel(panel) {
    this.#panel = panel;
    this.#render();
  }

  /** @param {boolean} narrow */
  set narrow(narrow) {
    this.#narrow = narrow;
    this.#render();
  }

  connectedCallback() {
    for (const event of ADDRESS_EVENTS) window.addEventListener(event, this.#render);
    this.#render();
  }

  disconnectedCallback() {
    for (const event of ADDRESS_EVENTS) window.removeEventListener(event, this.#render);
  }

  /** The tab and the site that the address names, or else the first of each. @param {Panel} panel */
  #place({ config: { tabs, sites } }) {
    const [tab, site] = [location.pathname.split("/")[2], new URLSearchParams(location.search).get("site")];
    return { tab: tabs.includes(tab) ? tab : tabs[0], site: (sites.find(({ id }) => id === site) ?? sites[0]).id };
  }

  /** @param {{tab?: string, site?: string}} to */
  #go(to) {
    if (!this.#panel) return;
    const from = this.#place(this.#panel);
    const { tab = from.tab, site = from.site } = to;
    if (tab === from.tab && site === from.site) return;
    const query = this.#panel.config.sites.length > 1 ? `?${new URLSearchParams({ site })}` : "";
    history.pushState(null, "", `/${this.#panel.url_path}/${tab}${query}`);
    window.dispatchEvent(new CustomEvent("location-changed", { detail: { replace: false } }));
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const buttons = [...this.#tabs.querySelectorAll("button")];
    const index = buttons.indexOf(/** @type {HTMLButtonElement} */ (event.target));
    const to = { ArrowRight: (index + 1) % buttons.length, ArrowLeft: index - 1, Home: 0, End: -1 }[event.key];
    if (to === undefined || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    buttons.at(to)?.focus();
    this.#go({ tab: buttons.at(to)?.id });
  }

  #render = () => {
    const [hass, panel, format] = [this.#hass, this.#panel, this.#words.format];
    if (!hass || !panel || !format || location.pathname.split("/")[1] !== panel.url_path) return;
    const { tab, site } = this.#place(panel);
    const { tabs, sites } = panel.config;
    this.lang = format.language; // for hyphens in long words
    this.#header.hidden = false;
    this.#header.classList.toggle("narrow", this.#narrow);
    this.#menu.hidden = !this.#narrow && hass.dockedSidebar !== "always_hidden";
    this.#menu.ariaLabel = format.text("page_menu");
    this.#settings.hidden = !hass.user?.is_admin;
    this.#settings.ariaLabel = this.#settings.title = format.text("page_settings");

    this.#title.hidden = sites.length > 1;
    show(this.#title, sites[0].title);
    this.#sites.hidden = sites.length < 2;
    this.#sites.ariaLabel = format.text("page_site");
    show(this.#sites, ...sites.map(({ id, title }) => html("option", { value: id }, title)));
    this.#sites.value = site;

    this.#tabs.ariaLabel = format.text("page_tabs");
    if (!this.#tabs.firstChild)
      this.#tabs.append(...tabs.map((id) => html("button", { id, role: "tab", "aria-controls": "content" })));
    for (const button of this.#tabs.querySelectorAll("button")) {
      show(button, format.text(`${button.id.replace("-", "_")}_tab`));
      button.setAttribute("aria-selected", String(button.id === tab));
      button.tabIndex = button.id === tab ? 0 : -1;
    }
    this.#content.setAttribute("aria-labelledby", tab);
    this.#open(tab, site, format);
  };

  /** @param {string} name @param {string} entryId @param {Format} format */
  async #open(name, entryId, format) {
    const wanted = [name, entryId, format];
    if (wanted.every((each, index) => each === this.#opened[index])) return;
    this.#opened = wanted;
    /** @type {typeof Tab | undefined} */
    const Element = (await import(`./${name}.js`).catch(console.error))?.default;
    if (this.#opened !== wanted || !this.#hass) return;
    if (Element && !customElements.get(`wattahead-${name}-tab`))
      customElements.define(`wattahead-${name}-tab`, Element);
    this.#tab = Element && new Element({ hass: this.#hass, entryId, format });
    this.#content.replaceChildren(this.#tab ?? html("p", { role: "alert" }, format.text("page_not_loaded")));
  }
}

if (!customElements.get(TAG)) customElements.define(TAG, WattaheadPage);
