// A subscription that outlives restarts. Home Assistant answers before Plateau is loaded, and the
// connection's own resubscribing would then give up for good.

const RETRY_MS = 3000;

export class Feed {
  #connection;
  #request;
  #onMessage;
  #unsubscribe;
  #timer;
  #attempt = 0;

  constructor(connection, entryId, onMessage) {
    this.#connection = connection;
    this.#request = { type: "plateau/subscribe", ...(entryId && { config_entry_id: entryId }) };
    this.#onMessage = onMessage;
    connection.addEventListener("ready", this.#open);
    connection.addEventListener("disconnected", this.#lost);
    this.#open();
  }

  #open = async () => {
    const attempt = ++this.#attempt;
    const deliver = (message) => attempt === this.#attempt && this.#onMessage(message);
    clearTimeout(this.#timer);
    try {
      const options = { resubscribe: false };
      const unsubscribe = await this.#connection.subscribeMessage(deliver, this.#request, options);
      if (attempt === this.#attempt) this.#unsubscribe = unsubscribe;
      else await unsubscribe();
    } catch {
      if (attempt !== this.#attempt) return;
      deliver({ problem: "no_connection" });
      this.#timer = setTimeout(this.#open, RETRY_MS);
    }
  };

  #lost = () => {
    this.#unsubscribe = undefined;
    this.#onMessage({ problem: "no_connection" });
  };

  close() {
    this.#attempt += 1;
    clearTimeout(this.#timer);
    this.#connection.removeEventListener("ready", this.#open);
    this.#connection.removeEventListener("disconnected", this.#lost);
    this.#unsubscribe?.().catch(() => {});
  }
}
