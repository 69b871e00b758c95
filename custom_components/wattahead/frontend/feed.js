/** @import { Connection, Past, Plan, Site, Update } from "./types.js" */

const RETRY_MILLISECONDS = 3000;

/** Follows one site over the WebSocket, through reloads, restarts and lost connections. */
export class Feed {
  /** @type {Site} */
  site = { status: "starting" };
  /** @type {Plan | null} */
  plan = null;
  /** @type {Past | null} */
  past = null;
  #clockOffset = 0;
  #retry = 0;
  #stopped = false;
  /** @type {(() => Promise<void>) | undefined} */
  #unsubscribe;

  /** @param {Connection} connection @param {object} request The subscription's fields. @param {() => void} onChange */
  constructor(connection, request, onChange) {
    this.connection = connection;
    this.request = request;
    this.onChange = onChange;
    connection.addEventListener("ready", this.#subscribe);
    this.#subscribe();
  }

  /** The time by Home Assistant's clock, since a wall tablet's can be wrong. */
  get now() {
    return Date.now() / 1000 + this.#clockOffset;
  }

  stop() {
    this.#stopped = true;
    clearTimeout(this.#retry);
    this.connection.removeEventListener("ready", this.#subscribe);
    this.#unsubscribe?.().catch(() => {}); // a closed connection has ended it already
  }

  /** Subscribes, with retries: Home Assistant answers before the integration has loaded, and itself tries only once. */
  #subscribe = async () => {
    clearTimeout(this.#retry);
    this.#unsubscribe = undefined;
    const message = { type: "wattahead/subscribe", ...this.request };
    try {
      this.#unsubscribe = await this.connection.subscribeMessage(this.#take, message, { resubscribe: false });
      if (this.#stopped) this.stop();
    } catch {
      if (this.#stopped) return;
      this.#take({ site: { status: "starting" }, now: this.now });
      this.#retry = setTimeout(this.#subscribe, RETRY_MILLISECONDS);
    }
  };

  /** @param {Update} update */
  #take = ({ site, now, plan, past }) => {
    if (this.#stopped) return;
    this.#clockOffset = now - Date.now() / 1000;
    // Every edit of a device reloads the site, which need not blank the card.
    this.site = site.status === "starting" ? { ...this.site, ...site, problems: [] } : site;
    if (plan !== undefined) this.plan = plan;
    if (past !== undefined) this.past = past;
    this.onChange();
  };
}
