/** The devices' colours, and their order in the stack. @import { Device, Plan } from "./types.js" */

const SPARE_COLOURS = ["#d4b106", "#6574cd", "#d96bc4", "#e8743b", "#19a979", "#26b5d9", "#945ecf", "#a3a847"];

/** The devices that feed the home or draw from it, from the zero line outward. @param {Plan} plan */
export function stacked(plan) {
  return plan.devices.filter(({ look }) => look.direction).sort((a, b) => a.look.stack_order - b.look.stack_order);
}

/** A style that sets `--colour`. The first device of a type has the type's own. @param {Plan} plan @param {Device} device */
export function colourOf(plan, device) {
  const others = plan.devices.filter(
    (each) => !each.look.colour || plan.devices.find(({ type }) => type === each.type) !== each,
  );
  const place = others.indexOf(device);
  return `--colour: ${place < 0 ? device.look.colour : SPARE_COLOURS[place % SPARE_COLOURS.length]}`;
}
