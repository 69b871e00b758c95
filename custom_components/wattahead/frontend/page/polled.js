import { html, show } from "../dom.js";
import { failure, Tab } from "./tab.js";

const RETRY_SECONDS = 5; // a site that is reloading is back soon

/** A tab that asks for what it shows when it opens, and again now and then while it is in sight. */
export class PolledTab extends Tab {
  static command = "";
  static everySeconds = 60;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;

  /** Shows an answer in `body`. @param {any} _answer */
  render(_answer) {}

  connectedCallback() {
    if (!this.body.firstChild) show(this.body, html("p", { class: "muted" }, this.format.text("page_loading")));
    document.addEventListener("visibilitychange", this.#poll);
    this.#poll();
  }

  disconnectedCallback() {
    document.removeEventListener("visibilitychange", this.#poll);
    clearTimeout(this.#timer);
  }

  #poll = async () => {
    clearTimeout(this.#timer);
    if (document.hidden) return;
    const { command, everySeconds } = /** @type {typeof PolledTab} */ (this.constructor);
    const result = await this.ask(command).then(
      (answer) => ({ answer }),
      (error) => ({ error }),
    );
    clearTimeout(this.#timer);
    if (!this.isConnected) return;
    this.#timer = setTimeout(this.#poll, 1000 * ("answer" in result ? everySeconds : RETRY_SECONDS));
    if ("answer" in result) this.render(result.answer);
    else show(this.body, failure(this.format.error(result.error)));
  };
}
