// One lane of the desk: its fader, its meter and its buttons.

/** @import { Lane, View } from "./protocol.js" */
/** @import { Controls } from "./desk.js" */

import { button, element, setPressed, setText } from "./dom.js";

/** MIDI knows no level in decibels, so there the fader is the volume controller. */
const FADERS = {
  level: { key: "level", least: -48, most: 6, step: 1, usual: 0, off: -90, unit: " dB" },
  volume: { key: "volume", least: 0, most: 127, step: 1, usual: 100, off: 0, unit: "" },
};
const METER_RANGE_DB = 54;
const METER_FALL_DB_A_SECOND = 40;
/** For so many milliseconds after the hand has moved it, the fader does not follow the views, which lag behind. */
const HAND_TIME = 500;

/** A button whose command may wait for a bar line. Meanwhile it says so, and a second tap takes the command back. */
class Switch {
  #isOn = false;
  /** @type {{ isOn: boolean, at: number } | null} */
  #asked = null;

  /**
   * @param {string} text
   * @param {string} lane
   * @param {(isOn: boolean) => void} change
   */
  constructor(text, lane, change) {
    this.text = text;
    const tap = () => {
      this.#asked = { isOn: !(this.#asked?.isOn ?? this.#isOn), at: performance.now() };
      change(this.#asked.isOn);
    };
    this.element = button(text, tap, { "aria-label": `${text} ${lane}` });
  }

  /**
   * @param {boolean} isOn
   * @param {number} bar In milliseconds. A command that has waited for two has been dropped.
   */
  draw(isOn, bar) {
    this.#isOn = isOn;
    if (this.#asked && (this.#asked.isOn === isOn || performance.now() - this.#asked.at > 2 * bar)) this.#asked = null;
    setPressed(this.element, isOn);
    setText(this.element, this.#asked ? `${this.text}…` : this.text);
    this.element.classList.toggle("waits", this.#asked !== null);
  }
}

export class Strip {
  #scale = FADERS.level;
  #movedAt = -Infinity;
  #meterDb = -Infinity;
  #meterAt = 0;
  /** @type {Lane | undefined} */
  #lane;

  /**
   * @param {string} name
   * @param {Controls} controls
   */
  constructor(name, { send, sendTimed }) {
    const isMaster = name === "master";
    const voice = isMaster ? [] : [name];
    const labelled = (/** @type {string} */ text, /** @type {() => void} */ act) => {
      return button(text, act, { "aria-label": `${text} ${name}` });
    };
    this.fader = element("input", { type: "range", "aria-label": `Fader of ${name}`, "aria-orientation": "vertical" });
    this.fader.addEventListener("input", () => {
      const { key, least, off } = this.#scale;
      this.#movedAt = performance.now();
      send("set", name, key, this.fader.valueAsNumber === least ? off : this.fader.valueAsNumber);
    });
    this.reading = button("", () => send("unset", name, this.#scale.key), {
      class: "reading",
      title: "Back to what the piece says",
    });
    this.mute = new Switch("Mute", name, (isOn) => sendTimed(isOn ? "mute" : "unmute", name));
    this.solo = new Switch("Solo", name, (isOn) => sendTimed(isOn ? "solo" : "unsolo", name));
    this.hold = labelled("Hold", () => send("hold", this.#lane?.held ? 0 : 1, ...voice));
    this.keep = labelled("Keep", () => (isMaster ? send("keep") : send("keep", fileNameFor(name), name)));
    this.mute.element.classList.add("mute");
    this.solo.element.hidden = isMaster;
    this.level = element("i");
    const meter = element("div", { class: "meter", "aria-hidden": "true" }, this.level);
    this.element = element(
      "fieldset",
      { class: isMaster ? "strip master" : "strip" },
      element("legend", {}, name),
      element("div", { class: "throw" }, meter, this.fader),
      this.reading,
      element("div", { class: "buttons" }, this.mute.element, this.solo.element, this.hold, this.keep),
    );
  }

  /**
   * @param {Lane} lane
   * @param {View} view
   * @param {number} force How hard its notes are played, from 0 to 1. It is shown where no sound is measured.
   */
  draw(lane, view, force) {
    this.#lane = lane;
    this.element.disabled = !lane.steerable;
    const bar = (60_000 * view.bars.length) / view.tempo;
    this.mute.draw(lane.muted, bar);
    this.solo.draw(lane.soloed, bar);
    setPressed(this.hold, lane.held === true);
    this.hold.hidden = this.keep.hidden = lane.held === null;
    const gain = this.#drawFader(lane.name, view);
    const now = performance.now();
    const fallen = this.#meterDb - (METER_FALL_DB_A_SECOND * (now - this.#meterAt)) / 1000;
    this.#meterDb = Math.max(20 * Math.log10(lane.level ?? 0.3 * force * gain), fallen);
    this.#meterAt = now;
    this.level.style.scale = `1 ${Math.min(Math.max(1 + this.#meterDb / METER_RANGE_DB, 0), 1)}`;
  }

  /**
   * Gives the factor that it stands for.
   * @param {string} name
   * @param {View} view
   */
  #drawFader(name, view) {
    const isMidi = view.outputs.length > 0 && view.outputs.every((output) => output.name.startsWith("midi"));
    this.#scale = isMidi ? FADERS.volume : FADERS.level;
    const { key, least, most, step, usual, unit } = this.#scale;
    if (this.fader.max !== String(most)) Object.assign(this.fader, { min: least, max: most, step });
    const set = view.values.find(([own]) => own === `${name}.${key}`)?.[1];
    const value = Number(set ?? usual);
    if (performance.now() - this.#movedAt > HAND_TIME) this.fader.valueAsNumber = value;
    const reading = set === undefined ? "as written" : value <= least ? "off" : `${value}${unit}`;
    setText(this.reading, reading);
    this.reading.disabled = set === undefined;
    if (this.fader.ariaValueText !== reading) this.fader.ariaValueText = reading;
    return isMidi ? value / usual : 10 ** (value / 20);
  }
}

/**
 * `keep` takes a voice only after the name of a file, and never writes over one. So this has the date and the time.
 * @param {string} voice
 */
function fileNameFor(voice) {
  const now = new Date();
  const stamp = new Date(now.getTime() - now.getTimezoneOffset() * 60_000).toISOString();
  return `kept-${voice.replace(/[^\p{L}\p{N}]/gu, "")}-${stamp.slice(0, 19).replace(/[-:]/g, "").replace("T", "-")}`;
}
