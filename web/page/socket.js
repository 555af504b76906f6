// The connection to the daemon. It comes back by itself.

/** @import { Message } from "./protocol.js" */

/** In milliseconds. A connection that is lost without a word, as on a wireless network, is known only by its silence. */
const RETRY = 700;
const LONGEST_SILENCE = 3000;
const POLICY_VIOLATION = 1008;

export class Socket {
  /** @type {WebSocket | undefined} */
  #socket;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;

  /**
   * @param {object} listener
   * @param {() => void} listener.opened The ids of any earlier connection mean nothing now.
   * @param {(message: Message) => void} listener.received
   * @param {(reason: string) => void} listener.lost It will try again.
   * @param {() => void} listener.needsToken It will wait for `giveToken`.
   */
  constructor(listener) {
    this.listener = listener;
    // The part after `#` is sent to no server. It is taken out of the address, which a projector may show.
    const linked = new URLSearchParams(location.hash.slice(1)).get("token");
    if (linked === null) {
      this.#connect();
    } else {
      history.replaceState(null, "", location.pathname);
      this.giveToken(linked);
    }
  }

  /** @param {string} token */
  giveToken(token) {
    sessionStorage.setItem("token", token);
    this.#connect();
  }

  /** @param {Message} message */
  send(message) {
    if (this.#socket?.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(message));
  }

  #connect() {
    this.#close();
    const socket = new WebSocket(`ws://${location.host}/socket`);
    this.#socket = socket;
    this.#expectNews();
    socket.onopen = () => {
      this.listener.opened();
      this.send(["/bpd/auth", sessionStorage.getItem("token") ?? ""]);
      this.send(["/bpd/subscribe", "diagnostic", "ready"]);
      this.send(["/bpd/watch"]);
    };
    socket.onmessage = ({ data }) => {
      this.#expectNews();
      this.listener.received(JSON.parse(data));
    };
    socket.onclose = ({ code, reason }) => {
      if (code !== POLICY_VIOLATION) return this.#lose(reason);
      this.#close();
      this.listener.needsToken();
    };
  }

  #expectNews() {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#lose(""), LONGEST_SILENCE);
  }

  /** @param {string} reason */
  #lose(reason) {
    this.#close();
    this.listener.lost(reason);
    this.#timer = setTimeout(() => this.#connect(), RETRY);
  }

  #close() {
    clearTimeout(this.#timer);
    if (!this.#socket) return;
    this.#socket.onopen = this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
  }
}
