/**
 * `custom:wattahead-card`.
 * @import { Config, Device, Hass, Past, Plan } from "./types.js"
 * @import { Format } from "./format.js"
 */
import { Controls, SITE } from "./controls.js";
import { html, icon, patch, show } from "./dom.js";
import { checkConfig, Editor, VIEWS } from "./editor.js";
import { Explorer } from "./explorer.js";
import { Feed } from "./feed.js";
import { FormatLoader } from "./format.js";
import { withPast } from "./past.js";
import { periodAt } from "./plan.js";
import { STYLES } from "./styles.js";
import { allowances, chips, emptyState, figures, nextChange, notices, rows } from "./summary.js";
import { table } from "./table.js";

const TAG = "wattahead-card";
const TICK_MILLISECONDS = 30_000;
const SPANS_HOURS = [12, 24, 48];
const NARROW_WIDTH = 500;
const VIEW_ICONS = { chart: "chart-areaspline", table: "table" };

class WattaheadCard extends HTMLElement {
  /** @type {Config} */
  #config = {};
  /** What was picked on the card itself. @type {Pick<Config, "view" | "hours">} */
  #picked = {};
  /** @type {Hass | undefined} */
  #hass;
  /** @type {Feed | undefined} */
  #feed;
  #words = new FormatLoader(() => this.#render());
  /** What the chart or the table was last drawn from. @type {unknown[]} */
  #drawn = [];
  #width = 0;
  #timer = 0;

  #title = html("h2");
  #summary = html("div", { class: "summary" });
  #choices = html("div", { class: "controls" });
  #explorer = new Explorer();
  #table = html("div", { class: "scroller", role: "region", tabindex: 0 });
  #tableHelp = html("p", { class: "help" });
  #reading = html("div", {}, this.#table, this.#tableHelp);
  #own = html("div", { class: "own" });
  #devices = html("ul", { class: "devices" });
  #plan = html("div", {}, this.#choices, this.#explorer.element, this.#reading);
  #body = html(
    "div",
    { class: "side-by-side" },
    html("div", { class: "beside" }, this.#own, this.#devices),
    this.#plan,
  );
  #content = html("div", { class: "content" }, this.#title, this.#summary, this.#body);
  #controls = new Controls(this.#content, () => this.#render());
  #resizes = new ResizeObserver(([{ contentRect }]) => {
    if (Math.floor(contentRect.width) === this.#width) return;
    this.#width = Math.floor(contentRect.width);
    requestAnimationFrame(() => this.#render()); // drawing changes the height, which an observer may not do
  });

  static getConfigElement() {
    // Home Assistant asks the class for its editor, and hands it no `hass`.
    const { hass } = /** @type {Element & {hass: Hass}} */ (document.querySelector("home-assistant"));
    return new Editor().load(hass);
  }

  static getStubConfig() {
    return {};
  }

  constructor() {
    super();
    this.attachShadow({ mode: "open" }).append(html("style", {}, STYLES), html("ha-card", {}, this.#content));
    this.#body.hidden = true;
    this.#choices.addEventListener("click", ({ target }) =>
      this.#pick(/** @type {Element} */ (target).closest("button")),
    );
  }

  /** @param {Config} config */
  setConfig(config) {
    checkConfig(config);
    this.#config = config;
    this.#picked = {};
    this.#follow();
    this.#render();
  }

  /** Set at every change of any state, so it must do next to nothing. @param {Hass} hass */
  set hass(hass) {
    this.#hass = hass;
    this.#words.follow(hass);
    if (this.#controls.isBehind(hass)) this.#render();
    this.#follow();
  }

  getCardSize() {
    return 16;
  }

  getGridOptions() {
    return { columns: "full", min_columns: 9 };
  }

  connectedCallback() {
    this.#resizes.observe(this.#plan);
    this.#timer = setInterval(() => this.#render(), TICK_MILLISECONDS);
    this.#follow();
  }

  disconnectedCallback() {
    this.#resizes.disconnect();
    clearInterval(this.#timer);
    this.#feed?.stop();
    this.#feed = undefined;
  }

  #follow() {
    if (!this.#hass || !this.isConnected) return;
    const { config_entry_id: entryId, show_past: past = false } = this.#config;
    const request = { config_entry_id: entryId || undefined, language: this.#hass.locale.language, past };
    if (JSON.stringify(request) === JSON.stringify(this.#feed?.request)) return;
    this.#feed?.stop();
    this.#feed = new Feed(this.#hass.connection, request, () => this.#render());
  }

  /** @param {HTMLButtonElement | null} button */
  #pick(button) {
    if (!button) return;
    const view = VIEWS.find((each) => each === button.value);
    Object.assign(this.#picked, view ? { view } : { hours: Number(button.value) });
    this.#render();
    [...this.#choices.querySelectorAll("button")].find(({ value }) => value === button.value)?.focus();
  }

  #render() {
    const [feed, format] = [this.#feed, this.#words.format];
    if (!feed || !format || !this.#hass) return;
    const { site } = feed;
    const plan = feed.plan && feed.now < feed.plan.boundaries[feed.plan.boundaries.length - 1] ? feed.plan : null;
    show(this.#title, String(this.#config.title ?? site.title ?? "Wattahead"));
    this.#body.hidden = !plan;
    this.#content.lang = format.language; // for hyphens in long words
    this.#controls.update(this.#hass, this.#config.hide_controls ? { status: site.status } : site, format, feed.now);
    const own = site.status === "no_devices" ? null : this.#controls.of(SITE);
    if (!plan) return patch(this.#summary, emptyState(site, format), own);
    const controlsOf = (/** @type {Device} */ { id, name }) => this.#controls.of(id, name);
    const now = Math.max(feed.now, plan.boundaries[0]);
    const showsDevices = !this.#config.hide_devices;
    patch(
      this.#summary,
      notices(site, plan, format, now),
      html(
        "div",
        { class: "headline" },
        figures(site, plan, format, now),
        showsDevices && chips(plan, format, now, controlsOf),
      ),
      html("p", { class: "compared" }, site.compared_with),
      allowances(plan, format),
    );
    patch(this.#own, own);
    patch(this.#devices, ...(showsDevices ? rows(plan, format, now, controlsOf) : []), nextChange(plan, format, now));
    if (this.#width) this.#renderPlan(plan, feed.past, format, now);
  }

  /** @param {Plan} plan @param {Past | null} past @param {Format} format @param {number} now */
  #renderPlan(plan, past, format, now) {
    const view = this.#picked.view ?? this.#config.view ?? "chart";
    const wholeHours = (plan.boundaries[plan.boundaries.length - 1] - plan.boundaries[0]) / 3600;
    const usual = Number(this.#config.hours ?? (this.#width < NARROW_WIDTH ? 24 : Infinity));
    const fits = (/** @type {number} */ span) => span < wholeHours - 1;
    const wanted = this.#picked.hours ?? usual;
    const hours = fits(wanted) ? wanted : Infinity;
    const moment = view === "chart" ? Math.floor(now / 60) : periodAt(plan, now);
    const from = [plan, past, format, view, hours, this.#width, moment];
    if (from.every((each, index) => each === this.#drawn[index])) return;
    this.#drawn = from;

    const spans = [...new Set([...SPANS_HOURS, usual])].filter(fits).sort((a, b) => a - b);
    show(this.#choices, spanButtons([...spans, Infinity], hours, format), viewButtons(view, format));
    this.#explorer.element.hidden = view !== "chart";
    this.#reading.hidden = view !== "table";
    if (view === "chart") return this.#explorer.draw(withPast(plan, past), format, now, hours, this.#width);
    this.#table.ariaLabel = format.say("table");
    this.#table.style.setProperty("--width", `${this.#width}px`);
    show(this.#table, table(plan, format, now, hours));
    show(this.#tableHelp, format.say("table_help"));
  }
}

/** @param {number[]} spans @param {number} chosen @param {Format} format */
function spanButtons(spans, chosen, format) {
  const buttons = spans.map((value) => {
    const label = value === Infinity ? format.say("all") : format.say("hours", { hours: format.number(value, 0, 1) });
    return html("button", { value, "aria-pressed": String(value === chosen) }, label);
  });
  return html("div", { role: "group", "aria-label": format.say("option_hours") }, ...buttons);
}

/** @param {string} chosen @param {Format} format */
function viewButtons(chosen, format) {
  const buttons = VIEWS.map((value) => {
    const [label, pressed] = [format.say(value), String(value === chosen)];
    return html(
      "button",
      { value, "aria-pressed": pressed, "aria-label": label, title: label },
      icon(VIEW_ICONS[value]),
    );
  });
  return html("div", { role: "group", "aria-label": format.say("option_view") }, ...buttons);
}

// The frontend replaces `window.customElements` as it starts, and an element defined before that is lost.
customElements.whenDefined("home-assistant").then(() => {
  if (customElements.get(TAG)) return;
  customElements.define(TAG, WattaheadCard);
  customElements.define(`${TAG}-editor`, Editor);
  const page = /** @type {{customCards?: object[]}} */ (window);
  page.customCards ??= [];
  page.customCards.push({
    type: TAG,
    name: "Wattahead",
    description: "What your home will do with its energy, why, and what that saves.",
    documentationURL: "https://github.com/wattahead/wattahead/blob/main/docs/reference/card.md",
    preview: true,
  });
});
