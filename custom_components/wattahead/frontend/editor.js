/** The card's options, and the form from which Home Assistant makes its editor. @import { Config, Hass } from "./types.js" */
import { Format } from "./format.js";

export const VIEWS = /** @type {const} */ (["chart", "table"]);
const MOST_HOURS = 168;

/** Checks the card's options, and throws any fault, which Home Assistant shows in the card's place. @param {Config} config */
export function checkConfig({ title, config_entry_id: entryId, hours, view, hide_devices: hideDevices }) {
  const faults = [
    typeof title === "object" && title !== null && "title must be text",
    entryId && typeof entryId !== "string" && "config_entry_id must be text",
    !(Number(hours ?? 1) >= 1 && Number(hours ?? 1) <= MOST_HOURS) && `hours must be a number from 1 to ${MOST_HOURS}`,
    view && !VIEWS.includes(view) && `view must be ${VIEWS.join(" or ")}`,
    typeof (hideDevices ?? false) !== "boolean" && "hide_devices must be true or false",
  ].filter(Boolean);
  if (faults.length) throw new Error(faults.join("; "));
}

export async function configForm() {
  // Home Assistant asks the class for its form, and hands it no `hass`.
  const { hass } = /** @type {Element & {hass: Hass}} */ (document.querySelector("home-assistant"));
  const format = await Format.load(hass);
  const views = VIEWS.map((value) => ({ value, label: format.say(value) }));
  return {
    schema: [
      { name: "title", selector: { text: {} } },
      { name: "config_entry_id", selector: { config_entry: { integration: "wattahead" } } },
      { name: "view", selector: { select: { mode: "dropdown", options: views } } },
      { name: "hours", selector: { number: { min: 1, max: MOST_HOURS, mode: "box", unit_of_measurement: "h" } } },
      { name: "hide_devices", selector: { boolean: {} } },
    ],
    computeLabel: (/** @type {{name: string}} */ { name }) => format.say(`option_${name}`),
  };
}
