/** What the subscription sends, and what the card uses of Home Assistant. Every instant is in epoch seconds. */

/**
 * @typedef {object} Reason
 * @property {number} start
 * @property {number} end
 * @property {string} key
 * @property {string} sentence The key of its text.
 * @property {Record<string, number>} figures
 * @property {string[]} means The names of the prices that are means.
 * @property {Record<string, string>} [names] Of the other devices that it speaks of.
 * @property {Record<string, number>} times
 *
 * @typedef {object} Level
 * @property {"%" | "°C"} unit
 * @property {number[]} values One for each boundary.
 * @property {number[]} [measured] The same, for those of the past.
 * @property {{start: number, end: number, value: number}[]} targets One for an instant ends where it starts.
 *
 * @typedef {object} Prices
 * @property {number[]} buy
 * @property {number[]} sell
 * @property {number | null} estimated_from
 *
 * @typedef {object} Allowance How much of a tier's or a credit's has gone in the billing period under way.
 * @property {"tier" | "credit"} kind
 * @property {"import" | "export"} direction
 * @property {"day" | "month" | "year"} per
 * @property {number} so_far_kwh
 * @property {number} allowed_kwh
 *
 * @typedef {object} Look How a kind of device is drawn.
 * @property {string} icon Without the prefix "mdi:".
 * @property {string | null} colour In CSS. With none, the device gets a spare colour.
 * @property {1 | -1 | 0} direction 1 if positive power feeds the home, −1 if it draws, and 0 if it only passes through.
 * @property {number} stack_order Lower is nearer the zero line.
 * @property {boolean} is_given The plan works round it, so it gets no row of its own while all is routine.
 * @property {string | null} positive The key of the card's text for a positive power.
 * @property {string | null} negative The key of the card's text for a negative power.
 * @property {boolean} fills_level The area under its level is filled.
 * @property {boolean} leaves Its level is not drawn while its reason is "away".
 * @property {boolean} runs_in_bars It counts as running only within its bars.
 *
 * @typedef {object} Device
 * @property {string} id
 * @property {string} name
 * @property {string} type Only tells which devices are of one kind.
 * @property {Look} look
 * @property {number[]} power_kw With the sign of its sensor.
 * @property {number[]} [measured_kw] For the periods of the past.
 * @property {Reason[]} reasons
 * @property {Level} [level]
 * @property {Prices} [prices]
 * @property {Allowance[]} [allowances]
 * @property {{start: number, end: number, mode?: string, units?: string}[]} [bars] An appliance's runs, with the shared
 * equipment that each gets, a battery's modes, or a hybrid's sources.
 *
 * @typedef {object} Shortfall
 * @property {string} name
 * @property {string} key
 * @property {number} at
 * @property {Record<string, string>} figures
 *
 * @typedef {object} Plan
 * @property {number[]} boundaries
 * @property {Device[]} devices
 * @property {number[]} cost What each period adds to the bill, but for peak charges.
 * @property {Shortfall[]} shortfalls
 * @property {{start: number, end: number | null}[]} [away] The absences that fall in the plan.
 * @property {number | null} saving
 * @property {number} [past_periods] How many periods at its start are the past's. What is not known of those is NaN.
 *
 * @typedef {"planned_kw" | "measured_kw" | "buy" | "sell" | "planned_level" | "measured_level"} PastSeries
 * @typedef {Record<PastSeries, (number | null)[]> & {reasons: Reason[], level_unit: Level["unit"] | null}} PastDevice
 * @typedef {{boundaries: number[], devices: Record<string, PastDevice>}} Past It ends on a boundary of the plan.
 *
 * @typedef {object} Control An entity that can be set. Its state, limits and unit are in `hass.states`.
 * @property {string} key The key of its name.
 * @property {string} entity_id
 * @property {boolean} is_setting It is seldom changed, and so is folded away.
 * @property {boolean} is_allowed This user may change it.
 * @property {string | null} weekday The controls of one day share a row.
 * @property {string | null} ends The key of the switch that it ends. While it is empty and that is off, it is not shown.
 * @property {string | null} status_id A sensor that says what has come of it.
 *
 * @typedef {object} Site
 * @property {Record<string, Control[]>} [controls] By device id, and the site's own under "".
 * @property {string} status That of the status sensor, or "no_site", "starting" or "failed".
 * @property {string} [title]
 * @property {string[]} [problems]
 * @property {string[]} [left_out] Why each device that is missing from the plan is.
 * @property {"no_meter" | "meter_lost" | "part_of_day" | "whole_day"} [metering] What today's figures rest on.
 * @property {boolean} [paused]
 * @property {number | null} [cost_today]
 * @property {number | null} [saving_today]
 * @property {string} [compared_with] What the savings are measured against, as a sentence.
 *
 * @typedef {{site: Site, now: number, plan?: Plan | null, past?: Past | null}} Update The last two come only when new.
 *
 * @typedef {object} Config
 * @property {string} [title]
 * @property {string} [config_entry_id]
 * @property {number} [hours]
 * @property {"chart" | "table"} [view]
 * @property {boolean} [show_past]
 * @property {boolean} [hide_devices]
 * @property {boolean} [hide_controls]
 *
 * @typedef {object} Connection
 * @property {(onEvent: (event: any) => void, message: object, options: object) => Promise<() => Promise<void>>} subscribeMessage
 * @property {(event: string, listener: () => void) => void} addEventListener
 * @property {(event: string, listener: () => void) => void} removeEventListener
 *
 * @typedef {object} Hass
 * @property {Connection} connection
 * @property {{language: string, number_format: string, time_format: string, time_zone: string}} locale
 * @property {{currency: string, time_zone: string, unit_system: {temperature: string}}} config
 * @property {{is_admin: boolean}} [user]
 * @property {Record<string, {state: string, attributes: Record<string, any>}>} states
 * @property {string} [dockedSidebar]
 * @property {(message: object) => Promise<any>} callWS
 */

export {};
