// Errors and warnings, each with its line.

/** @import { Message, Problem } from "./protocol.js" */

import { element } from "./dom.js";

/** One slip can cause a hundred, and the first are the ones to read. */
const MOST_SHOWN = 16;

export class Problems {
  element = element("ul", { class: "problems", "aria-live": "polite", "aria-label": "Errors and warnings" });
  #shown = "";

  /** @param {Problem[]} problems */
  show(problems) {
    const json = JSON.stringify(problems);
    if (json !== this.#shown) this.element.replaceChildren(...problems.slice(0, MOST_SHOWN).map(entry));
    this.#shown = json;
  }
}

/** @param {Problem} problem */
function entry({ severity, message, hints, place }) {
  const where = place ? ` in ${place.file}, line ${place.line}` : "";
  const heading = element("strong", {}, `${severity === "error" ? "Error" : "Warning"}${where}: `);
  const made = element("li", { class: severity }, element("p", {}, heading, message));
  if (place?.text) {
    const letters = [...place.text];
    const mark = element("mark", {}, letters[place.column - 1] ?? " ");
    made.append(
      element("code", {}, letters.slice(0, place.column - 1).join(""), mark, letters.slice(place.column).join("")),
    );
  }
  made.append(...hints.map((hint) => element("p", { class: "hint" }, hint)));
  return made;
}

/**
 * The warnings that arise in play, such as of a sound that is missing. A view has only those of the text.
 */
export class LateWarnings {
  /** @type {Problem[]} */
  #all = [];

  /** @param {Message} message */
  receive([address, ...pairs]) {
    const MOST = 4;
    if (address === "/bpd/ready") this.#all = [];
    if (address !== "/bpd/diagnostic") return;
    const get = (/** @type {string} */ name) => pairs[pairs.findIndex((word, at) => at % 2 === 0 && word === name) + 1];
    if (get("severity") !== "warning") return;
    const file = String(get("file")).split(/[/\\]/).at(-1) ?? "";
    const place = file ? { file, line: Number(get("line")), column: Number(get("column")), text: "" } : null;
    const hints = [String(get("hint"))].filter(Boolean);
    this.#all = [...this.#all.slice(1 - MOST), { severity: "warning", message: String(get("message")), hints, place }];
  }

  /** @param {Problem[]} known */
  after(known) {
    return [...known, ...this.#all.filter((own) => known.every((other) => other.message !== own.message))];
  }
}
