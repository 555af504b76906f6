// The synthesiser. Its port leads straight to the player's worker, so a busy page cannot hold up a note.

import { Engine } from "./engine.js";

/** The card reports about this often, in seconds. Each report is a tick of the player. */
const TICK = 0.01;

class Card extends AudioWorkletProcessor {
  #nextReport = 0;

  /** @param {{ processorOptions: { module: WebAssembly.Module } }} options */
  constructor({ processorOptions }) {
    super();
    this.engine = new Engine(processorOptions.module, {
      now: () => currentTime,
      sound: (readings) => this.port.postMessage({ readings, time: currentTime, stamp: Date.now() }),
    });
    this.engine.exports.open_card(sampleRate);
    this.port.onmessage = ({ data }) => {
      // An empty message asks for the time.
      if (data.length === 0) return this.engine.exports.report_card();
      this.engine.write(data);
      this.engine.exports.feed_card();
    };
  }

  /**
   * @param {Float32Array[][]} _
   * @param {Float32Array[][]} outputs
   */
  process(_, [[left, right]]) {
    const { exports } = this.engine;
    const start = exports.render_card(currentFrame, left.length) >>> 0;
    const frames = new Float32Array(exports.memory.buffer, start, 2 * left.length);
    for (let index = 0; index < left.length; index++) {
      left[index] = frames[2 * index];
      right[index] = frames[2 * index + 1];
    }
    if (currentTime >= this.#nextReport) {
      this.#nextReport = currentTime + TICK;
      exports.report_card();
    }
    return true;
  }
}

registerProcessor("card", Card);
