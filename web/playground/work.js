// The user's pieces, which the browser keeps, and those that come with bpd.

/** @import { Files } from "./engine.js" */

/** @typedef {{ texts: Record<string, string>, pieces: string[], samples: string[] }} Shipped */

/** Each piece has an entry of its own. */
const KEY = "bpd piece 1: ";
const LAST_KEY = "bpd last piece";
const SEED_KEY = "bpd seed";
const FIRST_PIECE = "first.bps";

/** A browser may refuse to keep anything, or have no room left. */
const store = {
  /** @param {string} key */
  get(key) {
    try {
      return localStorage.getItem(key);
    } catch {
      return null;
    }
  },
  keys() {
    try {
      return Object.keys(localStorage);
    } catch {
      return [];
    }
  },
  /**
   * Gives whether it could.
   * @param {string} key
   * @param {string | null} value
   */
  set(key, value) {
    try {
      if (value === null) localStorage.removeItem(key);
      else localStorage.setItem(key, value);
      return true;
    } catch {
      return false;
    }
  },
};

/** The piece that is open, with the files that belong to it. */
export class Work {
  name = FIRST_PIECE;
  /** The files that the user has changed or added. @type {Map<string, string>} */
  #own = new Map();
  /** @type {Map<string, Promise<Uint8Array>>} */
  #samples = new Map();
  #seed = Number(store.get(SEED_KEY));

  /**
   * @param {Shipped} shipped
   * @param {object} listener
   * @param {() => void} listener.cannotKeep
   * @param {() => void} listener.changedElsewhere Another tab has changed a piece.
   */
  constructor(shipped, { cannotKeep, changedElsewhere }) {
    this.shipped = shipped;
    this.texts = new Map(Object.entries(shipped.texts));
    this.cannotKeep = cannotKeep;
    const last = store.get(LAST_KEY) ?? FIRST_PIECE;
    this.open(this.#exists(last) ? last : FIRST_PIECE);
    // Otherwise the next key in this tab would write its old text over that.
    addEventListener("storage", ({ key, newValue }) => {
      if (key === KEY + this.name && (newValue !== null || this.texts.has(this.name))) this.#read();
      if (key?.startsWith(KEY)) changedElsewhere();
    });
  }

  /** It is kept, so that a reload brings back the same music. It is 0 until one has been drawn. */
  get seed() {
    return this.#seed;
  }

  set seed(seed) {
    this.#seed = seed;
    store.set(SEED_KEY, String(seed));
  }

  /** The names of the pieces that the user has made or changed. */
  ownPieces() {
    const kept = store.keys().filter((key) => key.startsWith(KEY));
    return [...new Set([...kept.map((key) => key.slice(KEY.length)), ...(this.isChanged ? [this.name] : [])])].sort();
  }

  get isChanged() {
    return this.#own.size > 0;
  }

  /** @param {string} name */
  open(name) {
    this.name = name;
    this.#read();
    store.set(LAST_KEY, name);
  }

  #read() {
    this.#own = new Map(JSON.parse(store.get(KEY + this.name) ?? "[]"));
  }

  /**
   * Like `add`, but the piece that is open stays so. Gives the new one's name.
   * @param {[string, string][]} files
   */
  addAside(files) {
    const [name, own] = [this.name, this.#own];
    this.add(files);
    const added = this.name;
    this.open(name);
    this.#own = own;
    return added;
  }

  /**
   * Opens some files as a piece. It takes another name rather than the place of a different piece.
   * @param {[string, string][]} files The first is the piece itself.
   */
  add([[wanted, text], ...others]) {
    const [, stem, suffix] = /^(.*?)(\.bp(?:s|gr|da))?$/is.exec(wanted) ?? [];
    for (let number = 1; ; number++) {
      const name = number === 1 ? wanted : `${stem}-${number}${suffix ?? ""}`;
      const exists = this.#exists(name);
      this.open(name);
      /** @type {[string, string][]} */
      const files = [[name, text], ...others];
      if (!exists) return files.forEach(([file, content]) => this.write(file, content));
      if (files.every(([file, content]) => this.text(file) === content)) return;
    }
  }

  /** Forgets the user's changes, and with them a piece that is the user's own. */
  discard() {
    store.set(KEY + this.name, null);
    this.open(this.texts.has(this.name) ? this.name : FIRST_PIECE);
  }

  /** @param {string} file */
  text(file) {
    return this.#own.get(file) ?? this.texts.get(file) ?? "";
  }

  /**
   * @param {string} file
   * @param {string} text
   */
  write(file, text) {
    if (text === this.texts.get(file)) this.#own.delete(file);
    else this.#own.set(file, text);
    if (!store.set(KEY + this.name, this.isChanged ? JSON.stringify([...this.#own]) : null)) this.cannotKeep();
  }

  /** The piece, the user's other files, and the shipped files that any of those names outside a comment. */
  fileNames() {
    const names = new Set([this.name, ...this.#own.keys()]);
    for (const name of names) {
      const code = withoutComments(this.text(name));
      for (const other of this.texts.keys()) if (code.includes(other)) names.add(other);
    }
    return [...names];
  }

  /** @returns {[string, string][]} */
  entries() {
    return this.fileNames().map((name) => [name, this.text(name)]);
  }

  /**
   * All that an engine needs. A sample is fetched when its folder is first named.
   * @returns {Promise<Files>}
   */
  async files() {
    const entries = this.entries();
    /** @type {Files} */
    // bpd takes a file with no bytes for one that is half saved.
    const files = Object.fromEntries(entries.map(([name, text]) => [name, text || "\n"]));
    for (const path of this.shipped.samples) {
      if (!entries.some(([, text]) => text.includes(path.split("/")[1]))) continue;
      const sample = this.#samples.get(path) ?? fetchBytes(path);
      this.#samples.set(path, sample);
      // Without it, the engine says that the folder is missing. The next try fetches it again.
      await sample.then(
        (bytes) => (files[path] = bytes),
        () => this.#samples.delete(path),
      );
    }
    return files;
  }

  /** @param {string} name */
  #exists(name) {
    return this.texts.has(name) || store.get(KEY + name) !== null;
  }
}

/**
 * A file that is named only in a comment is not used.
 * @param {string} text
 */
export const withoutComments = (text) => text.replace(/\/\/.*/g, "");

/** @param {string} path */
export async function fetchBytes(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(`${path} cannot be fetched: ${response.status}`);
  return new Uint8Array(await response.arrayBuffer());
}
