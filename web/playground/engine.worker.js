// Runs an engine away from the page. If it is given the port of a card, it is the player.

/** @import { Files, Request } from "./engine.js" */

import { Engine } from "./engine.js";

/** A report that is older than so many seconds may be from before the audio was suspended. */
const LONGEST_GUESS = 0.1;

/** The audio context's clock. A worker cannot read that, so it counts on from the card's last report. */
class Clock {
  #report = { time: 0, stamp: Date.now() };
  #start = { time: 0, at: performance.now() };
  #latest = 0;

  /**
   * Called before each call of the engine, within which no report can come.
   * @param {{ time: number, stamp: number }} report
   */
  set(report = this.#report) {
    this.#report = report;
    const age = Math.min(Math.max((Date.now() - report.stamp) / 1000, 0), LONGEST_GUESS);
    this.#start = { time: Math.max(report.time + age, this.#latest), at: performance.now() };
  }

  now() {
    this.#latest = this.#start.time + (performance.now() - this.#start.at) / 1000;
    return this.#latest;
  }
}

/** @param {MessageEvent<{ module: WebAssembly.Module, card?: MessagePort }>} event */
onmessage = ({ data: { module, card } }) => {
  const clock = new Clock();
  const engine = new Engine(module, {
    now: () => clock.now(),
    sound: (bytes) => card?.postMessage(bytes, [bytes.buffer]),
    page: (json) => postMessage({ json }),
  });
  /** @param {MessageEvent<{ id: number, request: Request, files?: Files }>} event */
  onmessage = ({ data: { id, request, files } }) => {
    clock.set();
    postMessage({ id, answer: engine.ask(request, files) });
  };
  if (!card) return postMessage({ id: 0, answer: {} });
  let isReady = false;
  card.onmessage = ({ data }) => {
    clock.set(data);
    engine.tick(data.readings);
    if (!isReady) postMessage({ id: 0, answer: {} });
    isReady = true;
  };
  card.postMessage(new Uint8Array());
};
