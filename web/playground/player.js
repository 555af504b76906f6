// Plays a piece: it joins a card in an AudioWorklet to a player in a worker.

/** @import { Message } from "../page/protocol.js" */
/** @import { Files } from "./engine.js" */

import { Remote } from "./remote.js";

/** `bpd render` has this rate too, so both give the same samples. */
const RATE = 48_000;

export class Player {
  /** Without one, the built-in sound plays. It counts from the next `start`. @type {MIDIOutput | null} */
  midiOutput = null;
  /** @type {MIDIOutput | null} */
  #usedOutput = null;
  #latestMidi = 0;
  /** @type {AudioContext | undefined} */
  #context;
  /** @type {Promise<Remote> | undefined} */
  #remote;

  /**
   * @param {Promise<WebAssembly.Module>} module
   * @param {{ receive: (message: Message) => void, crashed: () => void }} listener
   */
  constructor(module, listener) {
    this.module = module;
    this.listener = listener;
  }

  /** A browser makes sound only if this is called from a click or a key. */
  wake() {
    this.#context ??= new AudioContext({ sampleRate: RATE, latencyHint: "balanced" });
    this.#context.resume();
    return this.#context;
  }

  /**
   * Gives the faults that keep the piece from playing.
   * @param {string} file
   * @param {Files} files
   * @param {number} seed
   */
  async start(file, files, seed) {
    this.#remote ??= this.#open(this.wake());
    const answer = await (
      await this.#remote
    ).ask({ do: "start", file, seed, rate: RATE, midi: this.midiOutput !== null }, files);
    return answer.problems ?? [];
  }

  /** @param {Files} files */
  async save(files) {
    await (await this.#remote)?.ask({ do: "save" }, files);
  }

  /** @param {Message} message */
  async send(message) {
    await (await this.#remote)?.ask({ do: "send", message });
  }

  /** @param {Uint8Array} bytes */
  async hearMidi(bytes) {
    await (await this.#remote)?.ask({ do: "midi", bytes: [...bytes] });
  }

  async end() {
    await (await this.#remote)?.ask({ do: "end" });
  }

  /** @param {AudioContext} context */
  async #open(context) {
    const [module] = await Promise.all([this.module, context.audioWorklet.addModule("card.worklet.js")]);
    const options = { numberOfInputs: 0, outputChannelCount: [2], processorOptions: { module } };
    const card = new AudioWorkletNode(context, "card", options);
    card.connect(context.destination);
    const crashed = () => {
      remote.close();
      context.close();
      this.#context = this.#remote = undefined;
      this.#silenceMidi();
      this.listener.crashed();
    };
    card.onprocessorerror = crashed;
    const receive = (/** @type {Message} */ message) => {
      // Up to here, the last performance was releasing its notes.
      if (message[0] === "/bpd/begin") this.#usedOutput = this.midiOutput;
      if (message[0] !== "/bpd/midi") return this.listener.receive(message);
      const [, time, bytes] = /** @type {[string, number, number[]]} */ (message);
      const { contextTime = 0, performanceTime = 0 } = context.getOutputTimestamp();
      this.#sendMidi(bytes, performanceTime + 1000 * (time - contextTime));
    };
    const remote = new Remote(module, { card: card.port, receive, crashed });
    return remote;
  }

  /**
   * @param {number[]} bytes
   * @param {number} time
   */
  #sendMidi(bytes, time) {
    // The two clocks jitter against each other, and a note's end must not overtake its start.
    this.#latestMidi = Math.max(this.#latestMidi, time);
    // A browser asks for a further permission for system exclusive messages, so they are not sent.
    if (bytes[0] !== 0xf0 && this.#usedOutput?.state === "connected") this.#usedOutput.send(bytes, this.#latestMidi);
  }

  #silenceMidi() {
    const ALL_NOTES_OFF = 123;
    for (let channel = 0; channel < 16; channel++) this.#sendMidi([0xb0 + channel, ALL_NOTES_OFF, 0], 0);
  }
}
