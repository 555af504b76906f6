// The desk: all that a hand can change without typing.

/** @import { Flag, Message } from "./protocol.js" */
/** @import { Music } from "./music.js" */

import { laneColour } from "./colours.js";
import { button, element, keepParts, setPressed, setText } from "./dom.js";
import { Strip } from "./strip.js";

/** @typedef {(verb: string, ...words: (string | number)[]) => void} Send */
/** @typedef {{ send: Send, sendTimed: Send }} Controls `sendTimed` waits for the bar line, if the player has chosen that. */

/** Taps that are further apart than so many milliseconds start a new count. */
const LONGEST_TAP = 2000;
const MOST_TAPS = 8;

/** A number with a button on each side. Several presses add up, though the views lag behind them. */
class Stepper {
  #value = 0;
  #changedAt = -Infinity;

  /**
   * @param {string} name
   * @param {(value: number) => void} change
   */
  constructor(name, change) {
    const set = (/** @type {number} */ value) => {
      if (!Number.isFinite(value)) return;
      this.#value = this.input.valueAsNumber = value;
      this.#changedAt = performance.now();
      change(value);
    };
    this.input = element("input", { type: "number", step: "any", "aria-label": name });
    this.input.addEventListener("change", () => set(this.input.valueAsNumber));
    const step = (/** @type {string} */ sign, /** @type {number} */ by) => {
      return button(sign, () => set(Math.round(this.#value) + by), {
        "aria-label": `${by < 0 ? "Lower" : "Raise"} ${name}`,
      });
    };
    this.element = element("span", { class: "stepper" }, step("−", -1), this.input, step("+", 1));
  }

  /** @param {number} value */
  draw(value) {
    if (performance.now() - this.#changedAt < 500) return;
    const isNew = value !== this.#value;
    this.#value = value;
    if (isNew || document.activeElement !== this.input) this.input.valueAsNumber = value;
  }
}

class FlagControl {
  /**
   * @param {string} name
   * @param {Send} send
   */
  constructor(name, send) {
    this.stepper = new Stepper(name, (value) => send("flag", name, value));
    const once = button("Once", () => send("flag", name, 1, "once"), {
      "aria-label": `${name} once`,
      title: "Make it 1 for one item",
    });
    this.release = button("Release", () => send("unset", name), {
      "aria-label": `Release ${name}`,
      title: "Give it back to the piece",
    });
    const legend = element("legend", {}, name);
    this.element = element("fieldset", { class: "flag" }, legend, this.stepper.element, once, this.release);
  }

  /** @param {Flag} flag */
  draw({ value, imposed }) {
    this.stepper.draw(value);
    this.release.disabled = !imposed;
  }
}

export class Desk {
  /** @type {Map<string, Strip>} */
  #strips = new Map();
  /** @type {Map<string, FlagControl>} */
  #flags = new Map();
  /** @type {Map<string, { element: HTMLElement }>} */
  #triggers = new Map();
  #triggerRow = element("div", { class: "flags" });
  #stripRow = element("div", { class: "strips" });
  #flagRow = element("div", { class: "flags" });
  #answer = element("p", { class: "answer", role: "status" });
  /** @type {number[]} */
  #taps = [];

  /**
   * @param {Music} music
   * @param {(message: Message) => void} sendMessage
   */
  constructor(music, sendMessage) {
    this.music = music;
    /** @type {Send} */
    const send = (verb, ...words) => sendMessage([`/bpd/${verb}`, ...words]);
    const onBar = button("Mute on the bar", () => setPressed(onBar, onBar.ariaPressed !== "true"), {
      "aria-pressed": "false",
    });
    /** @type {Controls} */
    this.controls = {
      send,
      sendTimed: (...words) => (onBar.ariaPressed === "true" ? send("at", "bar", ...words) : send(...words)),
    };
    this.play = button("Play", () => send(music.view?.playing ? "pause" : "play"), { class: "primary play" });
    this.tempo = new Stepper("tempo", (tempo) => send("tempo", tempo));
    this.accept = button("Play it as it is", () => send("accept"), { class: "primary" });
    const group = (/** @type {HTMLElement[]} */ ...members) => element("span", { class: "group" }, ...members);
    const transport = element(
      "div",
      { class: "transport" },
      group(
        this.play,
        button("Stop", () => send("stop")),
        button("Panic", () => send("panic"), { class: "danger" }),
      ),
      group(
        this.tempo.element,
        button("Tap", () => this.#tap(), { "aria-label": "Tap the tempo" }),
      ),
      group(
        button("Undo", () => send("undo")),
        button("Redo", () => send("redo")),
        onBar,
        this.accept,
      ),
    );
    this.element = element(
      "div",
      { class: "desk" },
      transport,
      this.#stripRow,
      this.#flagRow,
      this.#triggerRow,
      this.#answer,
    );
  }

  /**
   * Shows what bpd has refused, and where it has kept an item.
   * @param {Message} message
   */
  receive([address, verb, text]) {
    if (address === "/bpd/error") setText(this.#answer, `${verb}: ${text}`);
    if (address === "/bpd/ok") setText(this.#answer, verb === "keep" ? `Kept as ${text}` : "");
  }

  draw() {
    const { view } = this.music;
    this.element.inert = !view;
    if (!view || this.element.clientWidth === 0) return;
    setText(this.play, view.playing ? "Pause" : "Play");
    this.tempo.draw(Number(view.tempo.toFixed(1)));
    this.accept.hidden = !view.held_back;
    const lanes = [...view.lanes.filter((lane) => lane.name !== view.master.name), view.master];
    const names = (/** @type {{ name: string }[]} */ all) => all.map(({ name }) => name);
    keepParts(this.#stripRow, this.#strips, names(lanes), (name) => new Strip(name, this.controls));
    const sounding = this.music.sounding();
    for (const lane of lanes) {
      const own = sounding.filter(({ passage }) => lane === view.master || passage.lane === lane.name);
      const strip = this.#strips.get(lane.name);
      strip?.draw(lane, view, Math.max(0, ...own.map(({ note }) => note.velocity / 127)));
      if (lane !== view.master) strip?.element.style.setProperty("--lane", laneColour(lane.colour));
    }
    keepParts(this.#flagRow, this.#flags, names(view.flags), (name) => new FlagControl(name, this.controls.send));
    for (const flag of view.flags) this.#flags.get(flag.name)?.draw(flag);
    keepParts(this.#triggerRow, this.#triggers, names(view.triggers), (name) => {
      return { element: button(`Trigger ${name}`, () => this.controls.send("trigger", name)) };
    });
    for (const { name, awaited } of view.triggers)
      this.#triggers.get(name)?.element.classList.toggle("primary", awaited);
  }

  #tap() {
    const now = performance.now();
    const goesOn = now - (this.#taps.at(-1) ?? -Infinity) < LONGEST_TAP;
    this.#taps = [...(goesOn ? this.#taps.slice(1 - MOST_TAPS) : []), now];
    const beats = this.#taps.length - 1;
    if (beats >= 2) this.controls.send("tempo", Math.round((60_000 * beats) / (now - this.#taps[0])));
  }
}
