/** What the parts of the tab "History" share. @import { Child } from "../dom.js" @import { Format } from "../format.js" */
import { html, show } from "../dom.js";

/** A date of the home's calendar, which no time zone may move. @param {Format} format @param {string} date @param {Intl.DateTimeFormatOptions} options */
export function dateIn(format, date, options) {
  return format.date(Date.parse(date) / 1000, { ...options, timeZone: "UTC" });
}

/** Calls back when an element has another width. @param {Element} element @param {() => void} onChange */
export function onWidth(element, onChange) {
  let width = 0;
  const observer = new ResizeObserver(() => {
    if (element.clientWidth === width) return;
    width = element.clientWidth;
    requestAnimationFrame(onChange); // drawing changes the height, which the observer must not see in this turn
  });
  observer.observe(element);
}

/** A row of buttons of which one is pressed. They stay in place while the choices do, so that the focus is kept. */
export class Choice {
  /** @param {string} label @param {(value: string) => void} onChoose */
  constructor(label, onChoose) {
    this.element = html("div", { class: "choice", role: "group", "aria-label": label });
    this.element.onclick = ({ target }) => {
      const button = /** @type {Element} */ (target).closest("button");
      if (button) onChoose(button.value);
    };
  }

  /** @param {[value: string, ...content: Child[]][]} choices @param {string} chosen */
  show(choices, chosen) {
    const { element } = this;
    const values = [...element.querySelectorAll("button")].map(({ value }) => value);
    if (values.join() !== choices.map(([value]) => value).join())
      element.replaceChildren(...choices.map(([value]) => html("button", { value })));
    for (const [index, [value, ...content]] of choices.entries()) {
      show(element.children[index], ...content);
      element.children[index].setAttribute("aria-pressed", String(value === chosen));
    }
  }
}
