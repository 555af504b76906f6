// The text of the piece, with its tokens lit. Nobody scrolls a projector, so it shows the lines that matter now.

/** @import { Source } from "./protocol.js" */
/** @import { Light, Music } from "./music.js" */

import { element } from "./dom.js";

/** @typedef {{ number: number, start: number, text: string, isCode: boolean }} Line A long line is cut into several. */

const LONGEST_LINE = 160;
/** A short text is shown in larger letters, as long as a row has room for so many. */
const FEWEST_COLUMNS = 34;
/** In the size of the letters, as the style sheet has them. */
const LINE_HEIGHT = 1.32;
const LETTER_WIDTH = 0.602;
const NUMBER_COLUMNS = 5.2;

/** @param {string} text */
function linesOf(text) {
  /** @type {Line[]} */
  const lines = [];
  let start = 0;
  text
    .trimEnd()
    .split("\n")
    .forEach((whole, index) => {
      const isCode = !/^\s*(\/\/|$)/.test(whole);
      for (let at = 0; at === 0 || at < whole.length;) {
        const blank = whole.indexOf(" ", at + LONGEST_LINE);
        const end = blank < 0 ? whole.length + 1 : blank + 1;
        lines.push({ number: index + 1, start: start + at, text: whole.slice(at, end), isCode });
        at = end;
      }
      start += whole.length + 1;
    });
  return lines;
}

export class SourcePane {
  element = element("section", { class: "source", "aria-label": "The text of the piece" });
  /** @type {Source | undefined} */
  #source;
  /** @type {Line[]} */
  #lines = [];
  /** @type {{ line: Line, code: HTMLElement, lit: string }[]} */
  #shown = [];
  /** What the choice of lines was last made for. */
  #occasion = "";

  /** @param {Music} music */
  constructor(music) {
    this.music = music;
  }

  draw() {
    const { music } = this;
    const source = this.#heardSource();
    if (!source || this.element.clientWidth === 0) return;
    if (source !== this.#source) {
      this.#lines = linesOf(source.text);
      this.#occasion = "";
    }
    this.#source = source;
    const occasion = [music.position.bar, this.element.clientWidth, this.element.clientHeight].join();
    if (occasion !== this.#occasion) this.#fill();
    this.#occasion = occasion;
    const lights = music.lights().filter((light) => light.source === source.id);
    // Where two lights meet, that of a note wins.
    lights.sort((one, other) => one.span[0] - other.span[0] || Number(other.isNote) - Number(one.isNote));
    for (const shown of this.#shown) {
      const { start, text } = shown.line;
      const own = lights.filter(({ span }) => span[0] >= start && span[0] < start + text.length);
      const lit = JSON.stringify(own);
      if (lit !== shown.lit) shown.code.replaceChildren(...this.#marked(shown.line, own));
      shown.lit = lit;
    }
  }

  /** bpd turns to a new text a moment before that is heard. */
  #heardSource() {
    const { view, beat, sources } = this.music;
    const heard = view?.items.filter((item) => item.from <= beat && beat < item.to).map((item) => item.source) ?? [];
    // In a crossfade two are heard, and the newer has the higher id.
    return sources.get(heard.length > 0 ? Math.max(...heard) : (view?.source ?? 0));
  }

  /** All the lines if they fit, or else those that are no comment, or else those that the next bars are made from. */
  #fill() {
    this.element.style.fontSize = "";
    const usual = parseFloat(getComputedStyle(this.element).fontSize);
    const code = this.#lines.filter((line) => line.isCode);
    for (const growth of [1.6, 1.4, 1.25, 1.12, 1]) {
      const { rows, rowsOf, columns } = this.#roomAt(usual * growth);
      if (growth > 1 && columns < FEWEST_COLUMNS) continue;
      const fits = (/** @type {Line[]} */ all) =>
        all.length <= rows && all.reduce((sum, line) => sum + rowsOf(line), 0) <= rows;
      const lines = [this.#lines, code].find(fits);
      if (!lines) continue;
      this.element.style.fontSize = `${usual * growth}px`;
      return this.#show(lines);
    }
    let { rows, rowsOf } = this.#roomAt(usual);
    const used = [...new Set(this.#usedLines())].slice(0, rows);
    const distance = (/** @type {Line} */ line) =>
      Math.min(...used.map(({ start }) => Math.abs(start - line.start)), Number.MAX_VALUE);
    const nearest = code
      .map((line) => ({ line, distance: distance(line) }))
      .sort((one, other) => one.distance - other.distance);
    const chosen = [];
    for (const line of new Set([...used, ...nearest.slice(0, rows).map((own) => own.line)])) {
      if (rowsOf(line) > rows) continue;
      rows -= rowsOf(line);
      chosen.push(line);
    }
    this.#show(chosen.sort((one, other) => one.start - other.start));
  }

  /** @param {number} size Of the letters. */
  #roomAt(size) {
    const columns = Math.max(this.element.clientWidth / size / LETTER_WIDTH - NUMBER_COLUMNS - 2, 10);
    const rows = Math.floor(this.element.clientHeight / size / LINE_HEIGHT - 0.8);
    return { rows, columns, rowsOf: (/** @type {Line} */ line) => rowsWhenWrapped(line.text, columns) };
  }

  /** In the order in which they are needed. */
  #usedLines() {
    const { beat, passages, view } = this.music;
    const until = beat + 3 * (view?.bars.length ?? 0);
    const uses = [];
    for (const { placed, part } of passages.filter(({ placed }) => placed.source === this.#source?.id)) {
      for (const own of [...part.notes, ...part.nodes.values()]) {
        const start = placed.origin + own.start;
        if (start >= Math.min(until, placed.to) || placed.origin + own.end <= beat) continue;
        const spans = "spans" in own ? own.spans : own.span ? [own.span] : [];
        uses.push(...spans.map(([offset]) => ({ start, offset })));
      }
    }
    return uses.sort((one, other) => one.start - other.start).map(({ offset }) => this.#lineAt(offset));
  }

  /** @param {number} offset */
  #lineAt(offset) {
    let [low, high] = [0, this.#lines.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (this.#lines[middle].start <= offset) low = middle;
      else high = middle;
    }
    return this.#lines[low];
  }

  /** @param {Line[]} lines */
  #show(lines) {
    this.#shown = lines.map((line) => ({ line, code: element("code"), lit: "" }));
    const rows = this.#shown.map(({ line, code }, index) => {
      const isFirst = lines[index - 1]?.number !== line.number;
      const number = element("span", { class: "number" }, isFirst ? String(line.number) : "");
      return element("div", { class: line.isCode ? "line" : "line comment" }, number, code);
    });
    this.element.replaceChildren(...rows);
  }

  /**
   * @param {Line} line
   * @param {Light[]} lights
   */
  #marked({ start, text }, lights) {
    const parts = [];
    let at = 0;
    for (const { span, lane, isNote } of lights) {
      if (span[0] - start < at) continue;
      const mark = element(
        "mark",
        { class: isNote ? "lit-note" : "lit-rule" },
        text.slice(span[0] - start, span[1] - start),
      );
      mark.style.setProperty("--lane", this.music.colourOf(lane));
      parts.push(text.slice(at, span[0] - start), mark);
      at = span[1] - start;
    }
    return [...parts, text.slice(at)];
  }
}

/**
 * @param {string} text
 * @param {number} columns
 */
function rowsWhenWrapped(text, columns) {
  let rows = 1;
  let filled = -1;
  for (const word of text.split(" ")) {
    filled += 1 + word.length;
    if (filled <= columns || word === "") continue;
    rows += Math.ceil(word.length / columns);
    filled = word.length % columns;
  }
  return rows;
}
