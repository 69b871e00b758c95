/** How each type of device looks. @import { Device, Plan } from "./types.js" */

/**
 * @typedef {object} Kind
 * @property {string} icon
 * @property {string} [colour] That of the Energy dashboard, where it has one.
 * @property {number} gives 1 if positive power feeds the home, −1 if it draws, and 0 if it only passes through.
 * @property {boolean} [isGiven] The plan works round it, so it gets no row of its own while all is routine.
 */

/** In the order of the stack, from the zero line outward. @type {Record<string, Kind>} */
const KINDS = {
  solar: { icon: "solar-power", colour: "var(--energy-solar-color, #ff9800)", gives: 1, isGiven: true },
  load: { icon: "home", colour: "#8d99a6", gives: -1, isGiven: true },
  heating: { icon: "heat-pump", colour: "#e5677f", gives: -1 },
  thermal_load: { icon: "thermometer", gives: -1 },
  water_heater: { icon: "water-boiler", colour: "#b5835a", gives: -1 },
  schedulable_load: { icon: "dishwasher", colour: "#a280db", gives: -1 },
  deferrable_load: { icon: "timer-sand", gives: -1 },
  electric_vehicle: { icon: "car-electric", colour: "#7cb342", gives: -1 },
  battery: { icon: "home-battery", colour: "var(--energy-battery-out-color, #4db6ac)", gives: 1 },
  grid: {
    icon: "transmission-tower",
    colour: "var(--energy-grid-consumption-color, #488fc2)",
    gives: 1,
    isGiven: true,
  },
  hybrid_inverter: { icon: "current-ac", colour: "#8d99a6", gives: 0, isGiven: true },
  connection: { icon: "transit-connection-horizontal", colour: "#8d99a6", gives: 0, isGiven: true },
};
const SPARE_COLOURS = ["#d4b106", "#6574cd", "#d96bc4", "#e8743b", "#19a979", "#26b5d9", "#945ecf", "#a3a847"];

/** @param {Device} device */
export function kindOf(device) {
  return KINDS[device.type];
}

/** The devices that feed the home or draw from it. @param {Plan} plan */
export function stacked(plan) {
  const order = Object.keys(KINDS);
  return plan.devices
    .filter((device) => kindOf(device).gives)
    .sort((a, b) => order.indexOf(a.type) - order.indexOf(b.type));
}

/** A style that sets `--colour`. The first device of a type has the type's own. @param {Plan} plan @param {Device} device */
export function colourOf(plan, device) {
  const others = plan.devices.filter(
    (each) => !kindOf(each).colour || plan.devices.find(({ type }) => type === each.type) !== each,
  );
  const place = others.indexOf(device);
  return `--colour: ${place < 0 ? kindOf(device).colour : SPARE_COLOURS[place % SPARE_COLOURS.length]}`;
}
