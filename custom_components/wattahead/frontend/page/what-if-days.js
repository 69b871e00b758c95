/** Days of the home's calendar, such as "2026-01-15", which are the same in any zone. @import { Format } from "../format.js" */

const DAY_MILLISECONDS = 86_400_000;

/** @param {string} day @param {number} days */
export function later(day, days) {
  return new Date(Date.parse(day) + days * DAY_MILLISECONDS).toISOString().slice(0, 10);
}

/** @param {string} first @param {string} last */
export function countDays(first, last) {
  return (Date.parse(last) - Date.parse(first)) / DAY_MILLISECONDS + 1;
}

/** @param {Format} format @param {string} first @param {string} last @param {Intl.DateTimeFormatOptions} options */
export function dayRange(format, first, last, options) {
  const dates = new Intl.DateTimeFormat(format.language, { ...options, timeZone: "UTC" });
  return dates.formatRange(Date.parse(first), Date.parse(last));
}
