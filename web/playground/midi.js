// The menu of outputs, and the MIDI keyboards and controllers. A browser asks its user first, so nothing is opened unasked.

import { element } from "../page/dom.js";

const SOUND = "sound";
const ASK = "ask";

export class MidiMenu {
  element = element("select", { "aria-label": "Output" });
  /** @type {MIDIAccess | undefined} */
  #access;
  #chosen = SOUND;

  /**
   * @param {object} listener
   * @param {(output: MIDIOutput | null) => void} listener.chosen
   * @param {(bytes: Uint8Array) => void} listener.heard
   * @param {(text: string) => void} listener.tell
   */
  constructor(listener) {
    this.listener = listener;
    this.#list();
    this.element.addEventListener("change", () => {
      if (this.element.value === ASK) return this.#ask();
      this.#chosen = this.element.value;
      listener.chosen(this.#output());
      this.#list();
    });
  }

  #output() {
    return this.#access?.outputs.get(this.#chosen) ?? null;
  }

  async #ask() {
    this.element.value = this.#chosen;
    if (!navigator.requestMIDIAccess)
      return this.listener.tell("This browser has no Web MIDI. The daemon plays MIDI anywhere.");
    try {
      this.#access = await navigator.requestMIDIAccess();
    } catch (error) {
      return this.listener.tell(`The browser gives no access to MIDI (${/** @type {Error} */ (error).message}).`);
    }
    this.#access.onstatechange = () => this.#list();
    this.#list();
    const { inputs, outputs } = this.#access;
    this.listener.tell(`MIDI is on. Inputs that maps hear: ${inputs.size}. Ports in the menu Output: ${outputs.size}.`);
  }

  #list() {
    const option = (/** @type {string} */ value, /** @type {string} */ text) => element("option", { value }, text);
    const ports = [...(this.#access?.outputs.values() ?? [])].map((port) => option(port.id, port.name ?? port.id));
    this.element.replaceChildren(
      option(SOUND, "Built-in sound"),
      ...(this.#access ? ports : [option(ASK, "Use MIDI…")]),
    );
    if (this.#chosen !== SOUND && !this.#output()) {
      this.#chosen = SOUND;
      this.listener.chosen(null);
      this.listener.tell("The MIDI port has gone, so the built-in sound takes its place.");
    }
    this.element.value = this.#chosen;
    for (const input of this.#access?.inputs.values() ?? []) {
      // A loopback port would give back what bpd sends.
      const isEcho = input.name === this.#output()?.name;
      input.onmidimessage = isEcho ? null : ({ data }) => data && data[0] < 0xf8 && this.listener.heard(data);
    }
  }
}
