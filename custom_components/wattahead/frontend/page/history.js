/**
 * The tab "History": the cost and saving over time, and each of the last days.
 * @import { Accounts, Named } from "./history-accounts.js"
 * @import { Site } from "../types.js"
 * @typedef {{now: number, dates: string[], metering: NonNullable<Site["metering"]>, compared_with: string, devices: Named[], accounts?: Accounts}} History
 */
import { html, show } from "../dom.js";
import { SETTINGS } from "../summary.js";
import { AccountsView } from "./history-accounts.js";
import { DayView } from "./history-day.js";
import { HISTORY_STYLES } from "./history-styles.js";
import { PolledTab } from "./polled.js";
import { section } from "./tab.js";

export default class HistoryTab extends PolledTab {
  static command = "history";
  static everySeconds = 120;
  static styles = HISTORY_STYLES;

  #accounts = new AccountsView(this.format);
  #unmetered = html("div");
  #day = new DayView(this.format, (date) => this.ask("history_day", { date }));

  /** @param {History} history */
  render(history) {
    const { format } = this;
    const first = history.accounts ? this.#accounts.element : this.#unmetered;
    if (!first.isConnected) this.body.replaceChildren(first, this.#day.element);
    if (history.accounts) this.#accounts.update(history, history.accounts);
    else {
      const link =
        this.hass.user?.is_admin && html("p", {}, html("a", { href: SETTINGS }, format.say("open_settings")));
      const cause = html("p", { class: "muted" }, format.text("history_no_meter"));
      show(this.#unmetered, section(format.text("history_accounts"), cause, link));
    }
    this.#day.update(history);
  }
}
