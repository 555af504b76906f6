// The editor, with a tab for each file of the piece.

/** @import { Music } from "../page/music.js" */
/** @import { Tools } from "./remote.js" */
/** @import { Work } from "./work.js" */

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { lintKeymap } from "@codemirror/lint";
import { ChangeSet, EditorState } from "@codemirror/state";
import { Decoration, EditorView, drawSelection, keymap, lineNumbers } from "@codemirror/view";

import { button, element } from "../page/dom.js";
import { language, marks, otherFileChanged } from "./language.js";

/** So many texts that have been played are remembered, since `undo` can bring one back. */
const MOST_PLAYED = 16;

const lights = marks();

export class Editor {
  #tabs = element("div", { class: "tabs", role: "group", "aria-label": "Files" });
  #view = new EditorView();
  element = element("section", { class: "editor" }, this.#tabs, this.#view.dom);
  /** The file that is shown. */
  #file = "";
  /** The others keep their cursors and their histories here. @type {Map<string, EditorState>} */
  #states = new Map();
  /** Each text of the piece that has been played, with the changes from that to the text as it is now. @type {Map<string, ChangeSet>} */
  #played = new Map();
  #lit = "";

  /**
   * @param {Work} work
   * @param {Tools} tools
   * @param {() => void} changed
   */
  constructor(work, tools, changed) {
    this.work = work;
    this.tools = tools;
    this.changed = changed;
  }

  /** Shows the piece that the work has open now. */
  reset() {
    this.#states.clear();
    this.#played.clear();
    this.#file = "";
    this.#show(this.work.name);
  }

  /**
   * Takes a file that has been written from outside the editor.
   * @param {string} file
   */
  reload(file) {
    this.#states.delete(file);
    if (file === this.work.name && file !== this.#file) this.#played.clear();
    const changes = { from: 0, to: this.#view.state.doc.length, insert: this.work.text(file) };
    if (file !== this.#file) this.#view.dispatch({ effects: otherFileChanged.of(null) });
    else if (changes.insert !== this.#view.state.doc.toString()) this.#view.dispatch({ changes });
    this.#listFiles();
  }

  focus() {
    this.#view.focus();
  }

  /** From now on, the notes of the piece's present text can be lit, however it is edited. */
  notePlayed() {
    const text = this.work.text(this.work.name);
    this.#played.delete(text);
    this.#played.set(text, ChangeSet.empty(text.length));
    for (const old of [...this.#played.keys()].slice(0, -MOST_PLAYED)) this.#played.delete(old);
  }

  /** @param {Music} music */
  light(music) {
    const all = this.#file === this.work.name ? music.lights() : [];
    const lit = JSON.stringify(all);
    if (lit === this.#lit) return;
    this.#lit = lit;
    const ranges = new Map();
    for (const { source, span, lane, isNote } of all) {
      const changes = this.#played.get(music.sources.get(source)?.text ?? "");
      if (!changes || span[1] > changes.length || ranges.has(span[0])) continue;
      const [from, to] = [changes.mapPos(span[0], 1), changes.mapPos(span[1], -1)];
      const attributes = { style: `--lane: ${music.colourOf(lane)}` };
      const mark = Decoration.mark({ class: isNote ? "lit-note" : "lit-rule", attributes });
      if (from < to) ranges.set(span[0], mark.range(from, to));
    }
    this.#view.dispatch({ effects: lights.replace.of(Decoration.set([...ranges.values()], true)) });
  }

  /** @param {string} file */
  #show(file) {
    if (this.#file) this.#states.set(this.#file, this.#view.state);
    this.#file = file;
    this.#lit = "";
    this.#view.setState(this.#states.get(file) ?? this.#newState(file));
    this.#listFiles();
  }

  #listFiles() {
    const tabs = this.work.fileNames().map((file) => {
      const show = () => {
        this.#show(file);
        this.focus();
      };
      return button(file, show, { "aria-pressed": String(file === this.#file) });
    });
    this.#tabs.replaceChildren(...tabs);
    this.#tabs.hidden = tabs.length < 2;
  }

  /** @param {string} file */
  #newState(file) {
    /** @type {import("./language.js").Ask} */
    const ask = async (question, position) => {
      return (await this.tools.ask({ do: question, file, position }, await this.work.files())).value;
    };
    // An alphabet or a file of settings means something only to the piece that names it.
    const isPiece = file === this.work.name || /^-(gr|da)\.|\.bp(s|gr|da)$/i.test(file);
    return EditorState.create({
      doc: this.work.text(file),
      extensions: [
        lineNumbers(),
        history(),
        drawSelection(),
        EditorView.lineWrapping,
        EditorView.darkTheme.of(true),
        EditorView.contentAttributes.of({ "aria-label": `The text of ${file}` }),
        isPiece ? language(ask) : [],
        lights.field,
        keymap.of([...defaultKeymap.filter(({ key }) => key !== "Mod-Enter"), ...historyKeymap, ...lintKeymap]),
        EditorView.updateListener.of(({ docChanged, changes, state }) => {
          if (docChanged) this.#edited(file, state.doc.toString(), changes);
        }),
      ],
    });
  }

  /**
   * @param {string} file
   * @param {string} text
   * @param {ChangeSet} changes
   */
  #edited(file, text, changes) {
    this.work.write(file, text);
    if (file === this.work.name) {
      for (const [played, earlier] of this.#played) this.#played.set(played, earlier.compose(changes));
    }
    this.#listFiles();
    this.changed();
  }
}
