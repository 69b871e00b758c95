/**
 * @import { Plan } from "./types.js"
 * @import { Format } from "./format.js"
 */
import { chart, frameOf } from "./chart.js";
import { html, show } from "./dom.js";
import { periodAt } from "./plan.js";
import { tooltip } from "./tooltip.js";

const TOOLTIP_GAP = 16;
const HEADER_HEIGHT = 56; // Home Assistant's, which covers the top of the page
const FINGER_GAP = 32;
const PHONE_SHARE = 0.4; // of the screen's height, so that most of the chart stays in sight
const FLOATS_FROM_WIDTH = 440;

/** The chart, with a cursor that a pointer, a finger or the keys move. To a screen reader it is a slider over time. */
export class Explorer {
  #drawing = html("div", { "aria-hidden": "true" });
  #cursor = html("div", { class: "cursor", hidden: "" });
  #slider = html("div", { class: "chart", role: "slider", tabindex: 0 }, this.#drawing, this.#cursor);
  #tooltip = html("div", { class: "tooltip", role: "tooltip", hidden: "" });
  element = html("div", { class: "explorer" }, this.#slider, this.#tooltip);
  /** @type {ReturnType<typeof frameOf> | undefined} */
  #frame;
  /** The cursor's place, as an instant so that it stays put through a new plan. @type {number | null} */
  #chosen = null;
  /** How far below the chart's top the pointer last was. */
  #pointerY = 0;

  constructor() {
    const slider = this.#slider;
    /** @param {PointerEvent} event */
    const point = (event) => {
      const { left, top } = slider.getBoundingClientRect();
      this.#pointerY = event.clientY - top;
      this.#choose(this.#frame?.timeAt(event.clientX - left) ?? null);
    };
    slider.addEventListener("pointerdown", point);
    slider.addEventListener("pointermove", point);
    slider.addEventListener("pointerleave", (event) => event.pointerType === "touch" || this.#choose(null));
    slider.addEventListener("pointercancel", () => this.#choose(null)); // the finger was scrolling the page
    slider.addEventListener("blur", () => this.#choose(null));
    slider.addEventListener("keydown", (event) => this.#onKey(event));
    this.#tooltip.addEventListener("click", () => this.#choose(null));
  }

  /** @param {Plan} plan @param {Format} format @param {number} now @param {number} hours @param {number} width */
  draw(plan, format, now, hours, width) {
    this.#frame = frameOf(plan, format, now, hours, width);
    this.#drawing.replaceChildren(...chart(this.#frame, now).filter((node) => node !== false));
    this.#slider.ariaLabel = format.say("chart_help");
    this.#slider.ariaValueMin = String(this.#frame.periods[0]);
    this.#slider.ariaValueMax = String(this.#frame.periods[1] - 1);
    this.#choose(this.#chosen);
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    if (!this.#frame || event.altKey || event.ctrlKey || event.metaKey) return;
    const { boundaries } = this.#frame.plan;
    const period = Number(this.#slider.ariaValueNow);
    const [later, earlier] = [1, -1].map(
      (step) => boundaries[Math.max(0, period + (this.#chosen === null ? 0 : step))],
    );
    /** @type {Record<string, number | null>} */
    const targets = {
      ArrowRight: later,
      ArrowUp: later,
      ArrowLeft: earlier,
      ArrowDown: earlier,
      PageUp: boundaries[period] + 3600,
      PageDown: boundaries[period] - 3600,
      Home: -Infinity,
      End: Infinity,
      Escape: null,
    };
    if (!(event.key in targets)) return;
    event.preventDefault();
    this.#choose(targets[event.key]);
  }

  /** @param {number | null} at */
  #choose(at) {
    if (!this.#frame) return;
    const { plan, format, periods, x, right } = this.#frame;
    const period = Math.min(
      Math.max(at === null ? (plan.past_periods ?? 0) : periodAt(plan, at), periods[0]),
      periods[1] - 1,
    );
    const { nodes, spoken } = tooltip(plan, format, period);
    this.#chosen = at === null ? null : plan.boundaries[period];
    this.#slider.ariaValueNow = String(period);
    this.#slider.ariaValueText = spoken;
    this.#cursor.hidden = this.#tooltip.hidden = at === null;
    show(this.#tooltip, ...(at === null ? [] : nodes));

    const [from, to] = plan.boundaries.slice(period, period + 2).map(x);
    this.#cursor.style.cssText = `left: ${from}px; width: ${to - from}px`;
    if (at === null) return;
    const floats = right >= FLOATS_FROM_WIDTH;
    const beside = from < right / 2 ? `left: ${to + TOOLTIP_GAP}px` : `right: ${right - from + TOOLTIP_GAP}px`;
    this.#tooltip.classList.toggle("floating", floats);
    this.#tooltip.style.cssText = floats ? `${beside}; max-width: ${Math.max(from, right - to) - TOOLTIP_GAP}px` : "";
    this.#place(floats);
  }

  /** Keeps the figures on the screen: level with the pointer, or on a phone at the end that is further from the finger. @param {boolean} floats */
  #place(floats) {
    const { style } = this.#tooltip;
    const chart = this.#slider.getBoundingClientRect();
    const [first, last] = [HEADER_HEIGHT + TOOLTIP_GAP / 2, innerHeight - TOOLTIP_GAP / 2];
    const y = Math.min(Math.max(chart.top + this.#pointerY, first), last);
    if (!floats)
      style.maxHeight = `${Math.min(PHONE_SHARE * innerHeight, Math.max(y - first, last - y) - FINGER_GAP)}px`;
    const height = this.#tooltip.offsetHeight;
    const wanted = floats ? y - height / 2 : y - first > last - y ? chart.top - height : chart.bottom;
    const top = Math.max(Math.min(wanted, last - height), first);
    // Once the chart has been scrolled away, its figures go with it.
    style.top = `${Math.min(Math.max(top - chart.top, -height), chart.height)}px`;
  }
}
