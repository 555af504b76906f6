// Draws one lane of the roll: the bars of its tree, and under them its notes.

/** @import { Note } from "./protocol.js" */
/** @import { Music, Passage } from "./music.js" */
/** @import { Branch, Layout, Placed } from "./branches.js" */

import { labelsOf, layOut, treeOf } from "./branches.js";
import { BACKGROUND, COMING, INK, familyColour, laneColour } from "./colours.js";
import { startsWithin } from "./music.js";

/**
 * What all the lanes of one picture share. Lengths are in CSS pixels.
 * @typedef {object} Sheet
 * @property {CanvasRenderingContext2D} pen
 * @property {Music} music
 * @property {number} unit The size of the usual letters.
 * @property {number} left
 * @property {number} right
 * @property {(beat: number) => number} xOf
 * @property {(size: number, weight?: number) => void} setFont
 */

/** @typedef {{ top: number, height: number }} Band */
/** @typedef {{ low: number, high: number, strokes: string[] }} Range The keys and the drums that a lane has had. */

/** In units: the least and the most for a row of the tree, and the least for the notes. */
export const ROW = { least: 1.45, most: 3.2 };
export const LEAST_NOTES_HEIGHT = 2.4;
/** Only the notes that sound, and the rules that wrote them, have their full colour. */
const TINT = { litBar: 0.36, pastBar: 0.16, pastNote: 0.66 };

export class LanePicture {
  /**
   * @param {Sheet} sheet
   * @param {Band} band
   * @param {{ index: number, rows: number, range: Range }} lane
   */
  constructor(sheet, band, { index, rows, range }) {
    const { unit } = sheet;
    this.sheet = sheet;
    this.index = index;
    this.range = range;
    const room = Math.max(band.height - LEAST_NOTES_HEIGHT * unit, 0);
    this.rows = Math.min(rows, Math.floor(room / (ROW.least * unit)));
    this.rowHeight = Math.min(Math.max((band.height * 0.45) / (this.rows || 1), ROW.least * unit), ROW.most * unit);
    this.top = band.top;
    const treeHeight = this.rows * this.rowHeight;
    this.notes = { top: band.top + treeHeight + unit * 0.15, height: band.height - treeHeight - unit * 0.3 };
    const hasPitches = range.low <= range.high;
    /** Drums have a row each, under the pitches. */
    this.drumsHeight = hasPitches ? Math.min(this.notes.height / 2, range.strokes.length * unit) : this.notes.height;
  }

  /** @param {Passage[]} passages */
  draw(passages) {
    const laidOut = passages.map((passage) => ({ passage, layout: layOut(treeOf(passage.part), this.rows) }));
    // The stems come first, since they may pass behind other bars and notes.
    for (const { passage, layout } of laidOut) this.#drawStems(passage, layout);
    for (const { passage, layout } of laidOut) {
      for (const placed of layout.placed) this.#drawBranch(passage, placed);
      for (const note of passage.part.notes) if (startsWithin(passage.placed, note)) this.#drawNote(passage, note);
    }
  }

  /**
   * Names the rows of the drums in the margin. One that sounds is bright.
   * @param {Passage[]} passages
   * @param {number} below The margin is free from here down.
   */
  drawStrokeNames(passages, below) {
    const { pen, music, unit, left, setFont } = this.sheet;
    const size = Math.min((this.drumsHeight / this.range.strokes.length) * 0.95, unit * 0.9);
    if (size < unit * 0.5) return;
    setFont(size);
    const sounding = passages.flatMap((passage) => passage.part.notes.filter((note) => music.sounds(passage, note)));
    pen.textAlign = "right";
    for (const name of this.range.strokes) {
      const { top, height } = this.#placeOf({ key: null, name });
      pen.fillStyle = sounding.some((note) => note.name === name) ? INK : COMING.text;
      if (top > below) pen.fillText(name, left - unit * 0.35, top + height / 2, left - unit * 0.7);
    }
    pen.textAlign = "left";
  }

  /** @param {number} row */
  #barAt(row) {
    const height = Math.min(this.rowHeight - this.sheet.unit * 0.22, this.rowHeight * 0.5 + this.sheet.unit * 0.55);
    return { top: this.top + row * this.rowHeight, height };
  }

  /**
   * @param {Pick<Note, "key" | "name">} note
   * @returns {Band}
   */
  #placeOf({ key, name }) {
    const { low, high, strokes } = this.range;
    const { top, height } = this.notes;
    const { unit } = this.sheet;
    if (key === null) {
      const step = this.drumsHeight / strokes.length;
      const own = Math.min(Math.max(step - 2, unit * 0.3), unit * 1.7);
      return { top: top + height - (strokes.indexOf(name) + 0.5) * step - own / 2, height: own };
    }
    const room = height - this.drumsHeight;
    const own = Math.min(Math.max((room / (high - low + 1)) * 1.7, unit * 0.5), unit * 1.15);
    const share = high > low ? (high - key) / (high - low) : 0.5;
    return { top: top + share * (room - own), height: own };
  }

  /** @param {Branch} branch */
  #colourOfBranch({ family }) {
    return family === null ? laneColour(this.index) : familyColour(family);
  }

  /**
   * Where no rule tells the notes apart, as in a fugue, the fields that sound together do.
   * @param {Passage} passage
   * @param {Note} note
   */
  #colourOfNote(passage, note) {
    const branch = note.node === null ? undefined : treeOf(passage.part).ofNode.get(note.node);
    if (branch) return this.#colourOfBranch(branch);
    return laneColour(this.index + (this.sheet.music.view?.lanes.length === 1 ? note.field : 0));
  }

  /**
   * The beats of a branch that lie within its passage, and whether that is drawn grey.
   * @param {Passage} passage
   * @param {Branch} branch
   */
  #stateOf(passage, branch) {
    const { origin, from, to } = passage.placed;
    const start = Math.max(origin + branch.start, from);
    const end = Math.min(origin + branch.end, to);
    const { beat } = this.sheet.music;
    const isLit = this.sheet.music.isAt(passage, branch);
    const isGrey = !isLit && (start > beat || (!passage.isHeard && end > beat));
    return { start, end, isLit, isGrey };
  }

  /**
   * A thin line joins each bar to its parent. Along the path that sounds it is thick, and goes on to the note.
   * @param {Passage} passage
   * @param {Layout} layout
   */
  #drawStems(passage, layout) {
    const { pen, music, unit, xOf } = this.sheet;
    /** @type {(beat: number, row: number, bottom: number, width: number) => void} */
    const stem = (beat, row, bottom, width) => {
      const { top } = this.#barAt(row);
      pen.fillRect(xOf(beat) - width / 2, top + 1, width, bottom - top);
    };
    for (const { branch, row, parentRow } of layout.placed) {
      const { start, end, isLit, isGrey } = this.#stateOf(passage, branch);
      if (parentRow === null || end <= start) continue;
      pen.fillStyle = isGrey ? COMING.note : this.#colourOfBranch(branch);
      stem(isLit ? music.beat : (start + end) / 2, parentRow, this.#barAt(row).top, unit * (isLit ? 0.3 : 0.08));
    }
    for (const note of passage.part.notes.filter((own) => music.sounds(passage, own))) {
      const row = note.node === null ? -1 : (layout.rowOfNode.get(note.node) ?? -1);
      pen.fillStyle = this.#colourOfNote(passage, note);
      if (row >= 0) stem(music.beat, row, this.#placeOf(note).top, unit * 0.3);
    }
  }

  /**
   * @param {Passage} passage
   * @param {Placed} placed
   */
  #drawBranch(passage, { branch, row, isLowest }) {
    const { pen, unit, xOf } = this.sheet;
    const { start, end, isLit, isGrey } = this.#stateOf(passage, branch);
    const left = Math.max(xOf(start) + 1.5, this.sheet.left - unit);
    const right = Math.min(xOf(end) - 1.5, this.sheet.right + unit);
    if (right <= left) return;
    const { top, height } = this.#barAt(row);
    const colour = this.#colourOfBranch(branch);
    const isSolid = isLit && isLowest;
    pen.beginPath();
    pen.roundRect(left, top, right - left, height, unit * 0.22);
    this.#fill(isGrey ? COMING.fill : colour, isSolid || isGrey ? 1 : isLit ? TINT.litBar : TINT.pastBar);
    // A master or a copy has its family's colour as an edge, even while it is yet to come.
    if (isLit || branch.nodes.some((node) => node.family !== null)) this.#outline(colour, isLit ? 0.12 : 0.07);
    pen.fillStyle = isSolid ? BACKGROUND : isLit ? INK : isGrey ? COMING.text : colour;
    const textLeft = Math.max(left, this.sheet.left);
    const textRight = Math.min(right, this.sheet.right);
    const size = Math.min(height * 0.74, unit * 1.1);
    const isWhole = textLeft === left && textRight === right;
    if (!this.#write(labelsOf(branch), textLeft, textRight, top + height / 2, size) && isWhole) {
      // There is no room for the figure, so the odds are a share of the bar.
      pen.fillRect(left, top + height * 0.7, (right - left) * (branch.odds ?? 0), height * 0.18);
    }
  }

  /**
   * @param {Passage} passage
   * @param {Note} note
   */
  #drawNote(passage, note) {
    const { pen, music, unit, xOf } = this.sheet;
    const start = passage.placed.origin + note.start;
    const left = xOf(start) + 1;
    const width = Math.max(xOf(passage.placed.origin + note.end) - left - 1, 3);
    if (left > this.sheet.right || left + width < this.sheet.left) return;
    const { top, height } = this.#placeOf(note);
    const isLit = music.sounds(passage, note);
    const isComing = start > music.beat;
    pen.beginPath();
    pen.roundRect(left, top, width, height, Math.min(height / 2, unit * 0.22));
    if (passage.silent.has(note.id)) return this.#outline(COMING.note, 0.05);
    this.#fill(isComing ? COMING.note : this.#colourOfNote(passage, note), isLit || isComing ? 1 : TINT.pastNote);
    if (isLit) this.#outline(INK, 0.14);
    if (height < unit * 0.8) return;
    pen.fillStyle = isComing ? INK : BACKGROUND;
    const size = Math.min(height * 0.8, unit * 0.9);
    this.#write([note.name], Math.max(left, this.sheet.left), left + width, top + height / 2, size);
  }

  /**
   * Fills the pen's path. Nothing shows through, even if the colour is faint.
   * @param {string} colour
   * @param {number} strength
   */
  #fill(colour, strength) {
    const { pen } = this.sheet;
    if (strength < 1) this.#fill(BACKGROUND, 1);
    pen.globalAlpha = strength;
    pen.fillStyle = colour;
    pen.fill();
    pen.globalAlpha = 1;
  }

  /**
   * @param {string} colour
   * @param {number} units
   */
  #outline(colour, units) {
    const { pen, unit } = this.sheet;
    pen.strokeStyle = colour;
    pen.lineWidth = unit * units;
    pen.stroke();
  }

  /**
   * Writes the first text that fits, in smaller letters if need be. Gives whether one did.
   * @param {string[]} texts
   * @param {number} left
   * @param {number} right
   * @param {number} middle
   * @param {number} size
   */
  #write(texts, left, right, middle, size) {
    const { pen, unit, setFont } = this.sheet;
    setFont(size);
    for (const text of texts) {
      const width = pen.measureText(text).width;
      const fitted = Math.min(size, (size * (right - left - unit * 0.2)) / width);
      // Rather fewer words than small ones.
      if (fitted < Math.min(size, unit * (text === texts.at(-1) ? 0.6 : 0.75))) continue;
      setFont(fitted);
      const margin = Math.min(unit * 0.45, (right - left - (width * fitted) / size) / 2);
      pen.fillText(text, left + margin, middle + fitted * 0.05);
      return true;
    }
    return false;
  }
}
