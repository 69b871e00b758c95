/**
 * The tab "What if": the form, the trial's progress and its result. Home Assistant keeps the trial, so it goes on
 * when the tab is left.
 *
 * @import { Choice, Offers } from "./what-if-form.js"
 * @import { Result } from "./what-if-result.js"
 * @typedef {object} State
 * @property {"idle" | "running" | "done" | "failed" | "cancelled" | "unloaded"} status
 * @property {number} percent
 * @property {Partial<Choice>} choice That of the last trial that was started.
 * @property {string} [cause] Why it failed.
 * @property {Result} [result] That of the last trial that was finished.
 */
import { html, icon, show } from "../dom.js";
import { failure, section, Tab } from "./tab.js";
import { ChoiceForm } from "./what-if-form.js";
import { result } from "./what-if-result.js";
import { WHAT_IF_STYLES } from "./what-if-styles.js";

export default class WhatIfTab extends Tab {
  static styles = WHAT_IF_STYLES;

  /** @type {State | undefined} */
  #state;
  /** @type {Offers | undefined} */
  #offers;
  /** @type {ChoiceForm | undefined} */
  #form;
  /** @type {Promise<() => unknown> | undefined} */
  #following;
  #refusal = "";

  #button = html("button", { class: "action", type: "submit" });
  #bar = /** @type {HTMLProgressElement} */ (html("progress", { max: 100 }));
  #percent = html("span", { "aria-hidden": "true" });
  #status = html("p", { class: "muted", role: "status" });
  #failure = html("div");
  #result = html("div", { class: "outcome" });

  connectedCallback() {
    if (!this.hass.user?.is_admin) return this.#showOnly("lock-outline", "what_if_admin_only");
    this.#showOnly("timer-sand", "what_if_loading");
    this.hass.connection.addEventListener("ready", this.#open);
    this.#open();
  }

  disconnectedCallback() {
    this.hass.connection.removeEventListener("ready", this.#open);
    this.#following?.then((stop) => stop()).catch(() => {}); // the connection may be gone
    this.#following = undefined;
  }

  /** Follows the trials, which a new connection must do anew, and asks what can be tried. */
  #open = async () => {
    try {
      this.#following = this.follow("what_if/follow", {}, (state) => this.#take(state));
      await this.#following;
      if (this.#form) return;
      this.#offers = await this.ask("what_if/offers");
    } catch (error) {
      if (!this.#form) this.body.replaceChildren(section("", failure(this.format.error(error))));
      return;
    }
    if (this.#offers?.days) this.#showForm(this.#offers);
    else this.#showOnly("history", "what_if_no_history", this.#offers?.cause);
  };

  /** @param {State} state */
  #take(state) {
    const hasEnded = this.#state?.status === "running" && state.status === "done";
    this.#state = state;
    this.#render();
    if (hasEnded) this.#result.scrollIntoView({ block: "nearest", behavior: "smooth" });
  }

  /** @param {string} symbol @param {string} key @param {string} [cause] */
  #showOnly(symbol, key, cause) {
    const told = [html("p", {}, this.format.text(key)), cause && html("p", { class: "cause" }, cause)];
    this.body.replaceChildren(section("", html("div", { class: "empty" }, icon(symbol), ...told)));
  }

  /** @param {Offers} offers */
  #showForm(offers) {
    const form = new ChoiceForm(offers, this.#state?.choice ?? {}, this.format);
    this.#form = form;
    this.#bar.ariaLabel = this.format.text("what_if_progress");
    const actions = html("div", { class: "run" }, this.#button, this.#bar, this.#percent);
    const element = html("form", {}, ...form.groups, actions, this.#status, this.#failure);
    element.onsubmit = (event) => {
      event.preventDefault();
      if (this.#state?.status !== "running") this.#send("what_if/start", form.choice());
    };
    this.#button.onclick = (event) => {
      if (this.#state?.status !== "running") return;
      event.preventDefault();
      this.#send("what_if/cancel");
    };
    const intro = html("p", { class: "muted" }, this.format.text("what_if_intro"));
    const choices = section(this.format.text("what_if_title"), intro, element);
    this.body.replaceChildren(html("div", { class: "sides" }, choices, this.#result));
    this.#render();
  }

  /** @param {string} command @param {object} [fields] */
  async #send(command, fields) {
    this.#refusal = "";
    await this.ask(command, fields).catch((error) => (this.#refusal = this.format.error(error)));
    this.#render();
  }

  #render() {
    const [state, offers, format] = [this.#state, this.#offers, this.format];
    if (!state || !offers || !this.#form) return;
    const isRunning = state.status === "running";
    // One button does both, so that it keeps the focus.
    show(this.#button, format.text(isRunning ? "what_if_cancel" : "what_if_start"));
    this.#button.classList.toggle("primary", !isRunning);
    for (const group of this.#form.groups) group.disabled = isRunning;
    this.#bar.hidden = this.#percent.hidden = !isRunning;
    this.#bar.value = state.percent;
    show(this.#percent, format.level(state.percent, "%"));
    const isTold = !this.#refusal && state.status !== "idle" && state.status !== "failed";
    show(this.#status, isTold && format.text(`what_if_${state.status}`));
    const cause = this.#refusal || (state.cause && format.text("what_if_failed", { cause: state.cause }));
    show(this.#failure, cause && failure(cause));
    const nothing = html(
      "div",
      { class: "empty" },
      icon("scale-balance"),
      html("p", {}, format.text("what_if_nothing")),
    );
    this.#result.classList.toggle("stale", isRunning);
    this.#result.classList.toggle("waiting", !state.result);
    show(this.#result, ...(state.result ? result(state.result, offers, format) : [section("", nothing)]));
  }
}
