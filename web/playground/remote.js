// The page's end of a worker that runs an engine.

/** @import { Message, Problem } from "../page/protocol.js" */
/** @import { Answer, Files, Request } from "./engine.js" */

/**
 * @param {Problem["severity"]} severity
 * @param {string} message
 * @returns {Problem}
 */
export const problem = (severity, message) => ({ severity, message, hints: [], place: null });

export const CRASH = problem("error", "bpd itself has failed, or run out of memory. Your text is safe: play it again.");

export class Remote {
  isClosed = false;
  #worker = new Worker("engine.worker.js");
  /** By the id of each request. The worker answers 0 when it is ready. @type {Map<number, (answer: Answer) => void>} */
  #waiting = new Map();
  #lastId = 0;
  #ready = this.#answerTo(0);

  /**
   * @param {WebAssembly.Module} module
   * @param {{ card: MessagePort, receive: (message: Message) => void, crashed: () => void }} [player]
   */
  constructor(module, player) {
    this.#worker.onmessage = ({ data }) => {
      if (data.json) return player?.receive(JSON.parse(data.json));
      this.#waiting.get(data.id)?.(data.answer);
      this.#waiting.delete(data.id);
    };
    // After a trap, nothing in the instance's memory can be trusted.
    this.#worker.onerror = () => {
      this.close();
      player?.crashed();
    };
    this.#worker.postMessage({ module, card: player?.card }, player ? [player.card] : []);
  }

  /**
   * @param {Request} request
   * @param {Files} [files]
   * @returns {Promise<Answer>}
   */
  async ask(request, files) {
    await this.#ready;
    if (this.isClosed) return { problems: [CRASH] };
    const id = ++this.#lastId;
    this.#worker.postMessage({ id, request, files });
    return this.#answerTo(id);
  }

  close() {
    this.isClosed = true;
    this.#worker.terminate();
    for (const settle of this.#waiting.values()) settle({ problems: [CRASH] });
  }

  /**
   * @param {number} id
   * @returns {Promise<Answer>}
   */
  #answerTo(id) {
    return new Promise((settle) => this.#waiting.set(id, settle));
  }
}

/** For the editor's questions. It starts a new worker if the last has failed. */
export class Tools {
  /** @type {Remote | undefined} */
  #remote;

  /** @param {Promise<WebAssembly.Module>} module */
  constructor(module) {
    this.module = module;
  }

  /**
   * @param {Request} request
   * @param {Files} files
   */
  async ask(request, files) {
    const module = await this.module;
    if (!this.#remote || this.#remote.isClosed) this.#remote = new Remote(module);
    return this.#remote.ask(request, files);
  }

  close() {
    this.#remote?.close();
  }
}
