// What plays, and what there is to say about it.

/** @import { Message, Problem } from "../page/protocol.js" */
/** @import { Work } from "./work.js" */

import { Music } from "../page/music.js";
import { LateWarnings } from "../page/problems.js";
import { forPlayground } from "./hints.js";
import { Player } from "./player.js";
import { CRASH, problem } from "./remote.js";

/** Short enough to remember and to type, as the daemon's are. */
const drawSeed = () => 1 + Math.floor(Math.random() * 99_999);

export class Session {
  music = new Music();
  /** The name of the piece that plays, or is about to. @type {string | null} */
  playing = null;
  /** What has come of the last thing that the user did. @type {Problem[]} */
  #problems = [];
  #lateWarnings = new LateWarnings();
  /** Each step waits for the one before it, so that a quick second key finds the piece started. */
  #steps = Promise.resolve();

  /**
   * @param {Promise<WebAssembly.Module>} module
   * @param {Work} work
   * @param {(message: Message) => void} receive
   */
  constructor(module, work, receive) {
    this.work = work;
    work.seed ||= drawSeed();
    this.player = new Player(module, {
      receive: (message) => {
        if (message[0] === "/bpd/begin") this.#forget();
        if (message[0] === "/bpd/warning") this.#warn(String(message[1]));
        this.music.receive(message);
        this.#lateWarnings.receive(message);
        receive(message);
      },
      crashed: () => {
        this.playing = null;
        this.#forget();
        this.#problems.push(CRASH);
      },
    });
  }

  get problems() {
    const all = [...this.#problems, ...this.#lateWarnings.after(this.music.view?.problems ?? [])];
    all.sort((one, other) => Number(other.severity === "error") - Number(one.severity === "error"));
    return all.map((own) => ({ ...own, hints: own.hints.map(forPlayground) }));
  }

  /** @param {Problem[]} problems */
  report(problems) {
    this.#problems = problems;
  }

  /** If the piece plays already, its text lands on the next bar. */
  play() {
    this.player.wake();
    this.report([]);
    return this.#next(async () => {
      if (this.playing !== this.work.name) return this.#start();
      await this.player.save(await this.work.files());
      if (this.music.view?.playing === false) await this.player.send(["/bpd/play"]);
    });
  }

  /** Starts the piece that is open from its top, if any piece plays. */
  restart() {
    return this.#next(async () => {
      if (this.playing !== null) await this.#start();
    });
  }

  stop() {
    this.report([]);
    return this.#next(() => this.#end());
  }

  async #end() {
    await this.player.end();
    this.playing = null;
    this.#forget();
  }

  drawSeed() {
    this.work.seed = drawSeed();
    this.player.send(["/bpd/seed", this.work.seed]);
  }

  async #start() {
    const { name } = this.work;
    const problems = await this.player.start(name, await this.work.files(), this.work.seed);
    if (problems.length === 0) {
      this.playing = name;
    } else {
      // The old piece must not play on under the new one's name.
      await this.#end();
      this.report(problems);
    }
  }

  /** @param {() => Promise<void>} step */
  #next(step) {
    this.#steps = this.#steps
      .then(step)
      .catch((error) => this.report([problem("error", `It cannot play: ${error.message}`)]));
    return this.#steps;
  }

  #forget() {
    this.music.forget();
    this.#lateWarnings = new LateWarnings();
  }

  /** @param {string} line */
  #warn(line) {
    const MOST = 3;
    // The error itself says as much, and the desk has a button in place of that command.
    if (line.includes("bpd ctl accept")) return;
    this.#problems = [
      ...this.#problems.filter((old) => old.message !== line).slice(1 - MOST),
      problem("warning", line),
    ];
  }
}
