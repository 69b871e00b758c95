/**
 * @import { Format } from "../format.js"
 * @typedef {{label: string, spoken: string, cost?: number, saving?: number}} Bar One that was not counted has no amounts.
 */
import { html, show, svg } from "../dom.js";
import { scale } from "../lanes.js";
import { onWidth } from "./history-parts.js";

const GUTTER = 40;
const HEIGHT = 84;
const WIDEST_BAR = 36;
const NARROWEST_LABEL = 64;

/** The cost and the saving as bars, of which a pointer, a finger or the keys choose one. To a screen reader it is a slider. */
export class Bars {
  #drawing = html("div", { "aria-hidden": "true" });
  element = html("div", { class: "chart bars", role: "slider", tabindex: 0, "aria-valuemin": 0 }, this.#drawing);
  /** @type {Bar[]} */
  #bars = [];
  #chosen = 0;
  #format;

  /** @param {Format} format @param {(index: number) => void} onChoose */
  constructor(format, onChoose) {
    const { element } = this;
    this.#format = format;
    element.ariaLabel = format.text("history_bars_help");
    const choose = (/** @type {number} */ index) => onChoose(Math.min(Math.max(index, 0), this.#bars.length - 1));
    const point = (/** @type {MouseEvent} */ { clientX }) =>
      choose(Math.floor((clientX - element.getBoundingClientRect().left - GUTTER) / this.#step));
    element.addEventListener("click", point);
    element.addEventListener("pointermove", (event) => event.buttons && point(event));
    element.addEventListener("keydown", (event) => {
      const [later, earlier] = [this.#chosen + 1, this.#chosen - 1];
      const keys = {
        ArrowRight: later,
        ArrowUp: later,
        ArrowLeft: earlier,
        ArrowDown: earlier,
        Home: 0,
        End: Infinity,
      };
      if (!(event.key in keys) || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      choose(keys[/** @type {keyof typeof keys} */ (event.key)]);
    });
    onWidth(element, () => this.show(this.#bars, this.#chosen));
  }

  get #step() {
    return (this.element.clientWidth - GUTTER) / this.#bars.length;
  }

  /** @param {Bar[]} bars @param {number} chosen */
  show(bars, chosen) {
    const { element } = this;
    [this.#bars, this.#chosen] = [bars, chosen];
    if (!bars.length || !element.clientWidth) return;
    element.ariaValueMax = String(bars.length - 1);
    element.ariaValueNow = String(chosen);
    element.ariaValueText = bars[chosen].spoken;
    const every = Math.ceil(NARROWEST_LABEL / this.#step);
    const labels = bars.map(({ label }, index) => {
      const x = GUTTER + (index + 0.5) * this.#step;
      const isShown = (bars.length - 1 - index) % every === 0;
      const anchor = x > element.clientWidth - NARROWEST_LABEL / 2 ? { class: "tick", x: element.clientWidth } : {};
      return isShown && svg("text", { class: "hour", x, y: 16, ...anchor }, label);
    });
    const axis = svg("svg", { width: element.clientWidth, height: 20 }, ...labels);
    show(this.#drawing, this.#lane("cost"), this.#lane("saving"), axis);
  }

  /** @param {"cost" | "saving"} key */
  #lane(key) {
    const [format, step, right] = [this.#format, this.#step, this.element.clientWidth];
    const amounts = this.#bars.map((bar) => bar[key] ?? 0);
    const { y, rules } = scale({ format, left: GUTTER, right }, [0, ...amounts], HEIGHT, 3);
    const width = Math.min(step * 0.7, WIDEST_BAR);
    const shapes = this.#bars.map(({ [key]: amount }, index) => {
      if (amount === undefined) return null;
      const box = { x: GUTTER + (index + 0.5) * step - width / 2, y: Math.min(y(amount), y(0) - 0.5), width, rx: 2 };
      const tone = key === "saving" && amount < 0 ? "lost" : key;
      return svg("rect", { class: `amount ${tone}`, ...box, height: Math.max(Math.abs(y(amount) - y(0)), 1) });
    });
    const chosen = svg("rect", {
      class: "chosen",
      x: GUTTER + this.#chosen * step,
      y: -4,
      width: step,
      height: HEIGHT + 8,
      rx: 4,
    });
    return html(
      "div",
      {},
      html("div", { class: "legend" }, html("b", {}, `${format.text(`history_${key}`)} · ${format.currency}`)),
      svg("svg", { width: right, height: HEIGHT }, chosen, ...rules, ...shapes),
    );
  }
}
