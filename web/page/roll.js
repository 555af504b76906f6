// The moving picture: a lane for each part, with the present as an upright line.

/** @import { Lane, View } from "./protocol.js" */
/** @import { Music, Passage } from "./music.js" */
/** @import { Band, Range, Sheet } from "./lane.js" */

import { layOut, treeOf } from "./branches.js";
import { BACKGROUND, COMING, GRID, INK, laneColour } from "./colours.js";
import { element } from "./dom.js";
import { LEAST_NOTES_HEIGHT, LanePicture, ROW } from "./lane.js";

/** The share of the width that lies before the present. */
const PAST_SHARE = 0.36;
/** It shows this much music, and at least a whole bar ahead, so that a save is seen before it is heard,
 * unless its notes would then be fewer units apart than `LEAST_STEP`. */
const SECONDS = { withRules: 6, without: 10 };
const LEAST_BARS = 1.7;
const LEAST_STEP = 0.85;
const MOST_ROWS = 7;

/** What a lane has needed since the text last changed. It only grows, so that the picture does not jump about. */
class Needs {
  rows = 0;
  /** The usual time from one note to the next, in beats. */
  step = Infinity;
  /** @type {Range} */
  range = { low: Infinity, high: -Infinity, strokes: [] };
  /** @type {WeakSet<object>} */
  #seen = new WeakSet();

  /** @param {Passage} passage */
  add({ part }) {
    if (this.#seen.has(part)) return;
    this.#seen.add(part);
    this.rows = Math.max(this.rows, layOut(treeOf(part), MOST_ROWS).rows);
    const steps = part.notes.slice(1).map((note, index) => note.start - part.notes[index].start);
    // The notes of a chord, or of one stroke, are nearly together.
    const distinct = steps.filter((step) => step > 0.02).sort((one, other) => one - other);
    if (distinct.length >= 8) this.step = Math.min(this.step, distinct[distinct.length >> 1]);
    for (const { key, name } of part.notes) {
      if (key !== null) {
        this.range.low = Math.min(this.range.low, key);
        this.range.high = Math.max(this.range.high, key);
      } else if (!this.range.strokes.includes(name)) {
        this.range.strokes.push(name);
      }
    }
  }

  /** In units. */
  get height() {
    const { low, high, strokes } = this.range;
    const ofNotes = Math.min(strokes.length * 0.8 + Math.max(high - low, 0) / 7, 6);
    return this.rows * ROW.least + Math.max(ofNotes, LEAST_NOTES_HEIGHT) + 0.6;
  }
}

export class Roll {
  element = element("canvas", { class: "roll", role: "img", "aria-label": "The rules and their notes" });
  #zoom = 1;
  /** @type {Map<string, Needs>} */
  #needs = new Map();
  #source = 0;
  #font = "";

  /** @param {Music} music */
  constructor(music) {
    this.music = music;
  }

  /** @param {number} steps Upwards, less music is shown. */
  zoom(steps) {
    this.#zoom = Math.min(Math.max(this.#zoom * 1.25 ** steps, 0.3), 6);
  }

  draw() {
    const { clientWidth: width, clientHeight: height } = this.element;
    const pen = this.#clear(width, height);
    const { view } = this.music;
    if (!pen || !view) return this.#needs.clear();
    const unit = Math.min(Math.max(Math.min(width / 56, height / 40, height / view.lanes.length / 2.6), 11), 44);
    const needs = this.#needsOf(view);
    const sheet = this.#sheet(pen, view, unit, width);
    const lanes = { top: unit * 1.5, height: height - unit * 1.5 };
    this.#drawGrid(sheet, view, height);
    const total = needs.reduce((sum, own) => sum + own.height, 0);
    let top = lanes.top;
    view.lanes.forEach((lane, index) => {
      const band = { top: top + unit * 0.3, height: (lanes.height * needs[index].height) / total - unit * 0.45 };
      pen.fillStyle = GRID;
      pen.fillRect(0, Math.round(top), width, 1);
      top += band.height + unit * 0.45;
      const picture = new LanePicture(sheet, band, {
        index: lane.colour,
        rows: needs[index].rows,
        range: needs[index].range,
      });
      const passages = this.music.passages.filter((passage) => passage.lane === lane.name);
      picture.draw(passages);
      picture.drawStrokeNames(passages, this.#drawName(sheet, lane, band, laneColour(lane.colour)));
    });
    this.#drawLanding(sheet, view, height);
  }

  /**
   * @param {number} width
   * @param {number} height
   */
  #clear(width, height) {
    const canvas = this.element;
    const [across, down] = [width, height].map((length) => Math.round(length * devicePixelRatio));
    if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
    const pen = width > 0 ? canvas.getContext("2d", { alpha: false }) : null;
    if (!pen) return null;
    this.#font ||= getComputedStyle(canvas).fontFamily;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.fillStyle = BACKGROUND;
    pen.fillRect(0, 0, width, height);
    pen.textBaseline = "middle";
    return pen;
  }

  /**
   * @param {CanvasRenderingContext2D} pen
   * @param {View} view
   * @param {number} unit
   * @param {number} right
   * @returns {Sheet}
   */
  #sheet(pen, view, unit, right) {
    const { music } = this;
    /** @type {Sheet["setFont"]} */
    const setFont = (size, weight = 600) => {
      // Whole sizes are few, so the browser keeps their letters ready.
      pen.font = `${weight} ${Math.floor(size)}px ${this.#font}`;
    };
    setFont(unit, 700);
    const widest = Math.max(...view.lanes.map((lane) => pen.measureText(lane.name).width), unit * 3.2);
    const left = Math.min(widest, unit * 7) + unit * 1.1;
    const beats = this.#beatsShown(view, (right - left) / unit) / this.#zoom;
    const xOf = (/** @type {number} */ beat) => left + (right - left) * (PAST_SHARE + (beat - music.beat) / beats);
    return { pen, music, unit, left, right, xOf, setFont };
  }

  /**
   * @param {View} view
   * @param {number} units The width.
   */
  #beatsShown({ tempo, bars }, units) {
    const needs = [...this.#needs.values()];
    const seconds = needs.some((own) => own.rows > 0) ? SECONDS.withRules : SECONDS.without;
    const legible = (Math.min(...needs.map((own) => own.step)) * units) / LEAST_STEP;
    return Math.max((seconds * tempo) / 60, Math.min(LEAST_BARS * bars.length, legible, 32));
  }

  /** @param {View} view */
  #needsOf(view) {
    if (view.source !== this.#source) this.#needs.clear();
    this.#source = view.source;
    return view.lanes.map(({ name }) => {
      const needs = this.#needs.get(name) ?? new Needs();
      this.#needs.set(name, needs);
      for (const passage of this.music.passages) if (passage.lane === name) needs.add(passage);
      return needs;
    });
  }

  /**
   * The bar lines with their numbers, and the line of the present.
   * @param {Sheet} sheet
   * @param {View} view
   * @param {number} height
   */
  #drawGrid({ pen, music, unit, left, right, xOf, setFont }, { bars }, height) {
    const barWidth = xOf(bars.length) - xOf(0);
    const step = 2 ** Math.max(Math.ceil(Math.log2((unit * 4) / barWidth)), 0);
    const first = Math.ceil((bars.number + (left - xOf(bars.start)) / barWidth) / step) * step;
    setFont(unit * 0.8);
    for (let bar = Math.max(first, 0); ; bar += step) {
      const x = xOf(bars.start + (bar - bars.number) * bars.length);
      if (!(x < right)) break;
      pen.fillStyle = GRID;
      pen.fillRect(x - 1, unit * 0.3, 2, height);
      pen.fillStyle = COMING.text;
      pen.fillText(String(bar + 1), x + unit * 0.35, unit * 0.8);
    }
    const now = xOf(music.beat);
    pen.fillStyle = INK;
    pen.fillRect(now - 1, unit, 2, height);
    pen.beginPath();
    pen.moveTo(now - unit * 0.45, unit * 0.6);
    pen.lineTo(now + unit * 0.45, unit * 0.6);
    pen.lineTo(now, unit * 1.35);
    pen.fill();
  }

  /**
   * Clears the margin and writes in it. Gives where that text ends.
   * @param {Sheet} sheet
   * @param {Lane} lane
   * @param {Band} band
   * @param {string} colour
   */
  #drawName({ pen, unit, left, setFont }, lane, band, colour) {
    pen.fillStyle = BACKGROUND;
    pen.fillRect(0, band.top - unit * 0.2, left, band.height + unit * 0.3);
    setFont(unit, 700);
    pen.fillStyle = lane.muted ? COMING.text : colour;
    pen.fillText(lane.name, unit * 0.5, band.top + unit * 0.65, left - unit);
    setFont(unit * 0.72, 700);
    pen.fillStyle = INK;
    const states = [lane.muted && "muted", lane.soloed && "solo", lane.held && "held"].filter(Boolean);
    states.forEach((state, index) => pen.fillText(String(state), unit * 0.5, band.top + unit * (1.75 + index * 0.9)));
    return band.top + unit * (1.2 + states.length * 0.9);
  }

  /**
   * Marks the beat on which a new text takes over.
   * @param {Sheet} sheet
   * @param {View} view
   * @param {number} height
   */
  #drawLanding({ pen, unit, left, xOf, setFont }, view, height) {
    const newest = Math.max(...view.items.map((item) => item.source));
    if (view.items.every((item) => item.source === newest)) return;
    const x = xOf(Math.min(...view.items.filter((item) => item.source === newest).map((item) => item.from)));
    if (x < left) return;
    pen.strokeStyle = INK;
    pen.lineWidth = unit * 0.1;
    pen.setLineDash([unit * 0.4, unit * 0.3]);
    pen.beginPath();
    pen.moveTo(x, unit);
    pen.lineTo(x, height);
    pen.stroke();
    pen.setLineDash([]);
    setFont(unit * 0.8, 700);
    pen.fillStyle = INK;
    pen.fillRect(x - 1, unit * 0.2, pen.measureText("new text").width + unit * 0.8, unit * 1.15);
    pen.fillStyle = BACKGROUND;
    pen.fillText("new text", x + unit * 0.35, unit * 0.8);
  }
}
