/**
 * The cost and the saving by day and by month, and where the saving came from.
 * @import { Format } from "../format.js"
 * @import { Device, Plan } from "../types.js"
 * @import { History } from "./history.js"
 * @typedef {Pick<Device, "id" | "name" | "type" | "look"> & {is_grid: boolean}} Named
 * @typedef {{cost: number, saving: number, shares: Record<string, number>}} Amounts
 * @typedef {{date: string, hours?: number | null} & Partial<Amounts>} Row `hours` is there if only part of it was counted.
 * @typedef {{days: Row[], months: Row[], earlier: Amounts, total: Amounts}} Accounts
 */
import { html, show } from "../dom.js";
import { colourOf } from "../look.js";
import { Bars } from "./history-bars.js";
import { Choice, dateIn } from "./history-parts.js";
import { section } from "./tab.js";

const SHOWN_MONTHS = 24;
/** @type {Record<string, Record<"short" | "long", Intl.DateTimeFormatOptions>>} */
const DATES = {
  days: { short: { day: "numeric", month: "short" }, long: { weekday: "short", day: "numeric", month: "long" } },
  months: { short: { month: "short", year: "numeric" }, long: { month: "long", year: "numeric" } },
};

export class AccountsView {
  #format;
  /** @type {{history: History, accounts: Accounts} | undefined} */
  #known;
  /** What the viewer has chosen. With no `date`, that is the last. */
  #chosen = { span: "days", view: "chart", of: "total", date: "" };
  #figures = html("dl", { class: "figures totals" });
  #compared = html("p", { class: "compared" });
  #table = html("div", { class: "scroller", tabindex: 0, role: "region" });
  #shares = html("div");

  /** @param {Format} format */
  constructor(format) {
    this.#format = format;
    const choice = (/** @type {"span" | "view" | "of"} */ key) =>
      new Choice(format.text(`history_choose_${key}`), (value) => this.#choose({ [key]: value }));
    this.choices = { span: choice("span"), view: choice("view"), of: choice("of") };
    this.bars = new Bars(format, (index) =>
      this.#choose({ date: this.#rows.slice(-this.#barCount)[index].date, of: "one" }),
    );
    const { span, view, of } = this.choices;
    const [title, controls] = [
      format.text("history_accounts"),
      html("div", { class: "choices" }, span.element, view.element),
    ];
    this.#table.ariaLabel = title;
    this.element = html(
      "div",
      { class: "pair" },
      section(title, this.#figures, this.#compared, controls, this.bars.element, this.#table),
      section(format.text("history_shares"), html("div", { class: "choices" }, of.element), this.#shares),
    );
  }

  /** @param {History} history @param {Accounts} accounts */
  update(history, accounts) {
    this.#known = { history, accounts };
    this.#choose({});
  }

  get #rows() {
    return this.#known?.accounts[this.#chosen.span === "days" ? "days" : "months"] ?? [];
  }

  get #barCount() {
    return this.#chosen.span === "days" ? this.#rows.length : SHOWN_MONTHS;
  }

  /** @param {Partial<Record<"span" | "view" | "of" | "date", string>>} change */
  #choose(change) {
    if (!this.#known) return;
    const { span, view, of, date } = Object.assign(this.#chosen, change.span ? { date: "" } : {}, change);
    const [format, { history, accounts }, rows] = [this.#format, this.#known, this.#rows.slice(-this.#barCount)];
    const row = rows.find((each) => each.date === date) ?? rows[rows.length - 1];
    const named = (/** @type {string} */ key) => /** @type {[string, string]} */ ([key, format.text(`history_${key}`)]);
    this.choices.span.show([named("days"), named("months")], span);
    this.choices.view.show(
      [
        ["chart", format.say("chart")],
        ["table", format.say("table")],
      ],
      view,
    );
    this.choices.of.show([["one", this.#name(row)], named("total")], of);

    const metering = history.metering === "whole_day" ? "" : format.say(history.metering);
    show(
      this.#figures,
      this.#figure("today", accounts.days[accounts.days.length - 1], metering),
      this.#figure("this_month", accounts.months[accounts.months.length - 1]),
      this.#figure("total", accounts.total),
    );
    show(this.#compared, history.compared_with);
    this.bars.element.hidden = view !== "chart";
    this.#table.hidden = view !== "table";
    const bars = rows.map((each) => {
      const label = dateIn(format, each.date, DATES[span].short);
      return { ...each, label, spoken: `${this.#name(each)}: ${this.#inWords(each)}` };
    });
    this.bars.show(bars, rows.indexOf(row));
    show(this.#table, view === "table" && this.#tableOf(accounts));
    show(this.#shares, ...this.#sharesOf(of === "total" ? { date: "", ...accounts.total } : row, history));
  }

  /** @param {Row} row */
  #name({ date }) {
    return dateIn(this.#format, date, DATES[this.#chosen.span].long);
  }

  /** @param {Partial<Amounts>} amounts */
  #inWords({ cost, saving = 0 }) {
    const format = this.#format;
    if (cost === undefined) return format.text("history_not_counted");
    const amounts = { cost: format.money(cost), saving: format.money(Math.abs(saving)) };
    return format.text(this.#tone(saving) === "loss" ? "history_cost_and_loss" : "history_cost_and_saving", amounts);
  }

  /** @param {number} saving */
  #tone(saving) {
    if (this.#format.money(saving) === this.#format.money(0)) return "";
    return saving < 0 ? "loss" : "gain";
  }

  /** @param {string} key @param {Partial<Amounts>} amounts */
  #figure(key, { cost = 0, saving = 0 }, note = "") {
    const [format, tone] = [this.#format, this.#tone(saving)];
    const outcome = format.text(tone === "loss" ? "history_lost" : "history_saved", {
      amount: format.money(Math.abs(saving)),
    });
    return html(
      "div",
      {},
      html("dt", {}, format.text(`history_cost_${key}`)),
      html("dd", {}, format.money(cost), html("small", { class: tone }, outcome), note && html("small", {}, note)),
    );
  }

  /** The rows that were counted, the latest first. The months add up to the total. @param {Accounts} accounts */
  #tableOf({ earlier, total }) {
    const [format, isWhole] = [this.#format, this.#chosen.span === "months"];
    /** @param {string} name @param {Omit<Row, "date">} row */
    const line = (name, { cost = 0, saving = 0, hours }) =>
      html(
        "tr",
        {},
        html("th", { scope: "row" }, name, this.#partly(hours, "small")),
        html("td", {}, format.money(cost)),
        html("td", { class: this.#tone(saving) }, format.money(saving)),
      );
    const heads = [this.#chosen.span, "cost", "saving"].map((key) =>
      html("th", { scope: "col" }, format.text(`history_${key}`)),
    );
    const counted = this.#rows.filter(({ cost }) => cost !== undefined).reverse();
    const hasEarlier = isWhole && Boolean(this.#tone(earlier.cost) || this.#tone(earlier.saving));
    return html(
      "table",
      {},
      html("thead", {}, html("tr", {}, ...heads)),
      html(
        "tbody",
        {},
        ...counted.map((row) => line(this.#name(row), row)),
        hasEarlier && line(format.text("history_earlier"), earlier),
      ),
      isWhole && html("tfoot", {}, line(format.text("history_total"), total)),
    );
  }

  /** @param {number | null | undefined} hours @param {string} tag */
  #partly(hours, tag) {
    if (typeof hours !== "number") return null;
    return html(
      tag,
      { class: "muted" },
      this.#format.text("history_hours_counted", { hours: this.#format.number(hours, 0, 1) }),
    );
  }

  /** Each device's share of a saving, and what is no present device's, so that all adds up. @param {Row} row @param {History} history */
  #sharesOf(row, { devices, compared_with: comparison }) {
    const [format, { saving = 0, shares = {} }] = [this.#format, row];
    const sum = (/** @type {(id: string) => boolean} */ counts) =>
      Object.entries(shares).reduce((total, [id, amount]) => total + (counts(id) ? amount : 0), 0);
    const find = (/** @type {string} */ id) => devices.find((device) => device.id === id);
    const plan = /** @type {Plan} */ (/** @type {unknown} */ ({ devices }));
    const own = plan.devices
      .filter(({ id }) => !find(id)?.is_grid)
      .map((device) => ({ name: device.name, amount: shares[device.id] ?? 0, style: colourOf(plan, device) }))
      .sort((a, b) => b.amount - a.amount);
    const others = Object.entries({
      grid: sum((id) => Boolean(find(id)?.is_grid)),
      deleted: sum((id) => !find(id)),
      unknown: saving - sum(() => true),
    }).map(([key, amount]) => ({ name: format.text(`history_share_${key}`), amount, style: "--colour: var(--muted)" }));
    const parts = [...own, ...others].filter(({ amount }) => this.#tone(amount));
    const most = Math.max(...parts.map(({ amount }) => Math.abs(amount)));
    const items = parts.map(({ name, amount, style }) =>
      html(
        "li",
        { style: `${style}; --share: ${Math.round((100 * Math.abs(amount)) / most)}%` },
        html("span", {}, name),
        html("span", { class: `state ${amount < 0 ? "loss" : ""}` }, format.money(amount)),
        html("i", { class: amount < 0 ? "negative" : "" }),
      ),
    );
    const isCounted = row.cost !== undefined;
    return [
      html("p", { class: "outcome" }, this.#inWords(row)),
      this.#partly(row.hours, "p"),
      html("ul", { class: "shares" }, ...items),
      isCounted && html("p", { class: "compared" }, comparison),
      isCounted && html("p", { class: "compared" }, format.text("history_compared_then")),
    ];
  }
}
