// One instance of bpd's WebAssembly. The other end is `web/engine/src/exports.rs` and `host.rs`.

/** @import { Problem } from "../page/protocol.js" */

/**
 * @typedef {object} Exports
 * @property {WebAssembly.Memory} memory
 * @property {(length: number) => number} input
 * @property {() => void} request
 * @property {(nameLength: number) => void} put_file
 * @property {() => void} tick
 * @property {(rate: number) => void} open_card
 * @property {() => void} feed_card
 * @property {(frame: number, count: number) => number} render_card
 * @property {() => void} report_card
 */

/** @typedef {Record<string, string | Uint8Array>} Files */
/** @typedef {{ do: string } & Record<string, unknown>} Request */
/** @typedef {{ value?: unknown, problems?: Problem[], file?: Uint8Array<ArrayBuffer> }} Answer */

const CHANNELS = /** @type {const} */ (["page", "sound", "answer", "file"]);

export class Engine {
  /** @type {Answer} */
  #answer = {};

  /**
   * @param {WebAssembly.Module} module
   * @param {object} host
   * @param {() => number} host.now In seconds.
   * @param {(bytes: Uint8Array<ArrayBuffer>) => void} [host.sound] Takes what is for the card, or from it.
   * @param {(json: string) => void} [host.page]
   */
  constructor(module, { now, sound, page }) {
    const emit = (/** @type {number} */ number, /** @type {number} */ start, /** @type {number} */ length) => {
      const bytes = new Uint8Array(this.exports.memory.buffer, start >>> 0, length).slice();
      const channel = CHANNELS[number];
      if (channel === "sound") sound?.(bytes);
      else if (channel === "file") this.#answer.file = bytes;
      else if (channel === "page") page?.(new TextDecoder().decode(bytes));
      else Object.assign(this.#answer, JSON.parse(new TextDecoder().decode(bytes)));
    };
    const { exports } = new WebAssembly.Instance(module, { host: { now, emit } });
    this.exports = /** @type {Exports} */ (/** @type {unknown} */ (exports));
  }

  /**
   * Hands over the bytes of the next call.
   * @param {Uint8Array[]} parts
   */
  write(...parts) {
    let at = this.exports.input(parts.reduce((sum, part) => sum + part.length, 0)) >>> 0;
    for (const part of parts) {
      new Uint8Array(this.exports.memory.buffer, at, part.length).set(part);
      at += part.length;
    }
  }

  /**
   * @param {Request} request
   * @param {Files} [files] They take the place of all earlier ones.
   * @returns {Answer}
   */
  ask(request, files) {
    const encoder = new TextEncoder();
    if (files) this.ask({ do: "clear" });
    for (const [name, content] of Object.entries(files ?? {})) {
      const nameBytes = encoder.encode(name);
      this.write(nameBytes, typeof content === "string" ? encoder.encode(content) : content);
      this.exports.put_file(nameBytes.length);
    }
    this.#answer = {};
    this.write(encoder.encode(JSON.stringify(request)));
    this.exports.request();
    return this.#answer;
  }

  /** @param {Uint8Array} readings What the card has said. */
  tick(readings) {
    this.write(readings);
    this.exports.tick();
  }
}
