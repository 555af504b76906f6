// What a page knows of a performance. The daemon's socket and the playground's worker feed it the same messages.

/** @import { Message, Note, PlacedItem, Slice, Source, Span, TreeNode, View } from "./protocol.js" */

import { laneColour } from "./colours.js";

/** @typedef {{ notes: Note[], nodes: Map<number, TreeNode> }} Part What one item has in one lane. */
/** @typedef {{ placed: PlacedItem, lane: string, part: Part, silent: Set<number>, isHeard: boolean }} Passage `silent` has the notes that are muted, or were as they began. */
/** @typedef {{ source: number, span: Span, lane: string, isNote: boolean }} Light */

/** Even the shortest note is lit for so many seconds. */
const SHORTEST_LIGHT = 0.1;
/** Without a view for so many seconds, the music is taken to stand still. */
const LONGEST_GUESS = 0.6;
/** In about so many seconds, the beat that is shown gives way to the one that is told. */
const EASING = 0.3;

export class Music {
  /** @type {View | null} */
  view = null;
  /** @type {Passage[]} */
  passages = [];
  /** The beat that is heard, as of the last `advance`. */
  beat = 0;
  /** @type {Map<number, Source>} */
  sources = new Map();
  /** @type {Map<number, Slice>} */
  #slices = new Map();
  /** By the ids of their slices. A part stays the same object, so that its layout can be kept. @type {Map<string, Map<string, Part>>} */
  #parts = new Map();
  #toldAt = 0;
  #advancedAt = 0;

  /** For a new performance, whose ids start again. */
  forget() {
    this.view = null;
    this.passages = [];
    this.sources.clear();
    this.#slices.clear();
    this.#parts.clear();
  }

  /** @param {Message} message */
  receive([address, content]) {
    if (address === "/bpd/source") {
      const source = /** @type {Source} */ (content);
      this.sources.set(source.id, source);
    } else if (address === "/bpd/notes") {
      const slice = /** @type {Slice} */ (content);
      this.#slices.set(slice.id, slice);
    } else if (address === "/bpd/view") {
      this.#take(/** @type {View} */ (content));
    }
  }

  /** @param {View} view */
  #take(view) {
    this.view = view;
    this.#toldAt = performance.now();
    const kept = new Set(view.keep);
    for (const known of [this.sources, this.#slices]) {
      for (const id of known.keys()) if (!kept.has(id)) known.delete(id);
    }
    const before = this.passages;
    const earlier = this.#parts;
    this.#parts = new Map();
    this.passages = view.items.flatMap((placed) => {
      const key = placed.slices.join();
      const parts = this.#parts.get(key) ?? earlier.get(key) ?? this.#gather(placed.slices);
      this.#parts.set(key, parts);
      const muted = new Set(placed.silent);
      const silent = new Set(muted);
      const old = before.find((own) => own.placed.item === placed.item && own.placed.origin === placed.origin);
      for (const note of old ? [...parts.values()].flatMap((part) => part.notes) : []) {
        if (placed.origin + note.start > view.beat) continue;
        // A mute cuts the note that sounds, and an unmute does not bring that back.
        if (old?.silent.has(note.id)) silent.add(note.id);
        else if (placed.origin + note.end <= view.beat) silent.delete(note.id);
      }
      return [...parts].map(([lane, part]) => {
        return { placed, lane, part, silent, isHeard: part.notes.some((note) => !muted.has(note.id)) };
      });
    });
  }

  /** @param {number[]} ids */
  #gather(ids) {
    /** @type {Map<string, Part>} */
    const parts = new Map();
    for (const slice of ids.flatMap((id) => this.#slices.get(id) ?? [])) {
      for (const note of slice.notes) {
        if (!parts.has(note.lane)) parts.set(note.lane, { notes: [], nodes: new Map() });
        parts.get(note.lane)?.notes.push(note);
      }
      for (const node of slice.nodes) parts.get(node.lane)?.nodes.set(node.id, node);
    }
    return parts;
  }

  /** Moves the beat on to the present. Views come unevenly, so it is eased towards what they say. */
  advance() {
    const now = performance.now();
    const passed = (now - this.#advancedAt) / 1000;
    this.#advancedAt = now;
    if (!this.view) return;
    const age = (now - this.#toldAt) / 1000;
    const speed = this.view.playing ? this.view.tempo / 60 : 0;
    const told = this.view.beat + speed * Math.min(age, LONGEST_GUESS);
    const own = this.beat + speed * passed;
    const mustJump = age > LONGEST_GUESS || Math.abs(told - own) >= speed * EASING;
    this.beat = mustJump ? told : own + (told - own) * Math.min(passed / EASING, 1);
  }

  /** The present bar from 0, and how many beats of it have passed. */
  get position() {
    const { start, length, number } = this.view?.bars ?? { start: 0, length: 4, number: 0 };
    const bars = Math.floor((this.beat - start) / length + 1e-9);
    return { bar: number + bars, beat: Math.max(this.beat - start - bars * length, 0) };
  }

  /**
   * A note sounds on past the end of its passage, if it began within that.
   * @param {Passage} passage
   * @param {Note} note
   */
  sounds({ placed, silent }, note) {
    const start = placed.origin + note.start;
    if (!this.view?.playing || start > this.beat || silent.has(note.id) || !startsWithin(placed, note)) return false;
    return this.beat < Math.max(placed.origin + note.end, start + (SHORTEST_LIGHT * this.view.tempo) / 60);
  }

  /**
   * Whether the music is at a stretch of a passage's tree.
   * @param {Passage} passage
   * @param {{ start: number, end: number }} node
   */
  isAt({ placed, isHeard }, node) {
    const from = Math.max(placed.origin + node.start, placed.from);
    const to = Math.min(placed.origin + node.end, placed.to);
    return isHeard && this.view?.playing === true && from <= this.beat && this.beat < to;
  }

  /** The notes that sound. */
  sounding() {
    return this.passages.flatMap((passage) => {
      if (passage.placed.from > this.beat) return [];
      return passage.part.notes.filter((note) => this.sounds(passage, note)).map((note) => ({ passage, note }));
    });
  }

  /** Where the notes that sound are written, and the rules that led to them. */
  lights() {
    /** @type {Light[]} */
    const lights = [];
    for (const { passage, note } of this.sounding()) {
      if (note.span) lights.push({ source: passage.placed.source, span: note.span, lane: passage.lane, isNote: true });
    }
    for (const passage of this.passages.filter(({ placed }) => placed.from <= this.beat && this.beat < placed.to)) {
      for (const node of passage.part.nodes.values()) {
        if (!this.isAt(passage, node)) continue;
        lights.push(
          ...node.spans.map((span) => ({ source: passage.placed.source, span, lane: passage.lane, isNote: false })),
        );
      }
    }
    return lights;
  }

  /** @param {string} name */
  colourOf(name) {
    return laneColour(this.view?.lanes.find((lane) => lane.name === name)?.colour ?? 0);
  }
}

/**
 * @param {PlacedItem} placed
 * @param {Note} note
 */
export function startsWithin(placed, note) {
  // A note may be played a little early, and so before the top of its item.
  const start = placed.origin + Math.max(note.start, 0) + 1e-6;
  return placed.from <= start && start < placed.to;
}
