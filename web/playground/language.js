// Colours, diagnostics, completion and help for CodeMirror. The answers are those of bpd's language server.

/** @import { Text } from "@codemirror/state" */
/** @import { CompletionContext } from "@codemirror/autocomplete" */
/** @import { DecorationSet, ViewUpdate } from "@codemirror/view" */

import { autocompletion } from "@codemirror/autocomplete";
import { lintGutter, linter } from "@codemirror/lint";
import { EditorState, StateEffect, StateField } from "@codemirror/state";
import { Decoration, EditorView, ViewPlugin, hoverTooltip } from "@codemirror/view";

import { forPlayground } from "./hints.js";
import { element } from "../page/dom.js";

/** @typedef {(question: string, position?: Position) => Promise<unknown>} Ask Asks about the text as it is now. */
/** @typedef {{ line: number, character: number }} Position */
/** @typedef {{ start: Position, end: Position }} Range */

/** In milliseconds after the last key. */
const COLOUR_DELAY = 30;
const CHECK_DELAY = 500;
/** The icons for the protocol's kinds of completion. @type {Record<number, string>} */
const KINDS = { 3: "function", 6: "variable", 7: "class", 10: "property", 12: "enum", 14: "keyword", 20: "constant" };

/**
 * @param {Text} text
 * @param {Position} position
 */
function offsetOf(text, { line, character }) {
  const own = text.line(Math.min(line + 1, text.lines));
  return Math.min(own.from + character, own.to);
}

/**
 * @param {Text} text
 * @param {number} offset
 */
function positionOf(text, offset) {
  const line = text.lineAt(offset);
  return { line: line.number - 1, character: offset - line.from };
}

/** Marks that are replaced as a whole by an effect, and move with the text meanwhile. */
export function marks() {
  /** @type {import("@codemirror/state").StateEffectType<DecorationSet>} */
  const replace = StateEffect.define();
  const field = StateField.define({
    create: () => Decoration.none,
    update(old, { effects, changes }) {
      for (const effect of effects) if (effect.is(replace)) return effect.value;
      return old.map(changes);
    },
    provide: (own) => EditorView.decorations.from(own),
  });
  return { replace, field };
}

const colours = marks();

/** What a text means may depend on the files that it names. */
export const otherFileChanged = StateEffect.define();

/** @param {ViewUpdate} update */
const hasOtherFileChanged = ({ transactions }) =>
  transactions.some(({ effects }) => effects.some((own) => own.is(otherFileChanged)));

/**
 * @param {Text} text
 * @param {{ types: string[], data: number[] }} tokens Five numbers each: lines and columns from the last, length, type, modifiers.
 */
function colouring(text, { types, data }) {
  const ranges = [];
  const at = { line: 0, character: 0 };
  for (let index = 0; index < data.length; index += 5) {
    const [lines, columns, length, type, isDefinition] = data.slice(index, index + 5);
    at.line += lines;
    at.character = (lines > 0 ? 0 : at.character) + columns;
    const from = offsetOf(text, at);
    const to = Math.min(from + length, text.length);
    const mark = Decoration.mark({ class: `token-${types[type]}${isDefinition ? " token-definition" : ""}` });
    if (from < to) ranges.push(mark.range(from, to));
  }
  return Decoration.set(ranges, true);
}

/** @param {Ask} ask */
function colourer(ask) {
  return ViewPlugin.define((view) => {
    const recolour = async () => {
      const text = view.state.doc;
      const tokens = /** @type {Parameters<typeof colouring>[1] | undefined} */ (await ask("describe"));
      if (tokens && view.state.doc === text) view.dispatch({ effects: colours.replace.of(colouring(text, tokens)) });
    };
    let timer = setTimeout(recolour);
    return {
      update(/** @type {ViewUpdate} */ update) {
        if (!update.docChanged && !hasOtherFileChanged(update)) return;
        clearTimeout(timer);
        timer = setTimeout(recolour, COLOUR_DELAY);
      },
      destroy: () => clearTimeout(timer),
    };
  });
}

/**
 * @param {Ask} ask
 * @param {Text} text
 * @returns {Promise<import("@codemirror/lint").Diagnostic[]>}
 */
async function diagnose(ask, text) {
  const found = /** @type {{ range: Range, severity: number, message: string }[] | undefined} */ (await ask("check"));
  return (found ?? []).map(({ range, severity, message }) => {
    const [from, to] = [offsetOf(text, range.start), offsetOf(text, range.end)];
    const [fault, ...hints] = message.split("\n");
    return {
      from,
      to,
      message: [fault, ...hints.map(forPlayground)].join("\n"),
      severity: severity === 1 ? "error" : "warning",
    };
  });
}

/**
 * @param {Ask} ask
 * @param {CompletionContext} context
 */
async function complete(ask, context) {
  // Notes are typed too fast for a menu to help, so it opens by itself only after a sign, or a few letters.
  if (!context.explicit && !context.matchBefore(/[@:(_[.]\w*|[A-Za-z]{3,}/)) return null;
  const text = context.state.doc;
  const offers =
    /** @type {{ label: string, kind: number, detail: string, textEdit: { range: Range } }[] | undefined} */ (
      await ask("complete", positionOf(text, context.pos))
    );
  if (!offers?.length) return null;
  const options = offers.map(({ label, kind, detail }) => ({
    label,
    type: KINDS[kind],
    detail: detail.replaceAll("`", ""),
  }));
  return { from: offsetOf(text, offers[0].textEdit.range.start), options, validFor: /^[\w#']+$/ };
}

/**
 * @param {Ask} ask
 * @param {Text} text
 * @param {number} offset
 */
async function help(ask, text, offset) {
  const found = /** @type {{ contents: { value: string } } | null} */ (await ask("hover", positionOf(text, offset)));
  if (!found) return null;
  const parts = found.contents.value.replaceAll("**", "").split("`");
  const dom = element(
    "div",
    { class: "help" },
    ...parts.map((part, index) => (index % 2 ? element("code", {}, part) : part)),
  );
  return { pos: offset, above: true, create: () => ({ dom }) };
}

/** @param {Ask} ask */
export function language(ask) {
  return [
    colours.field,
    colourer(ask),
    linter((view) => diagnose(ask, view.state.doc), { delay: CHECK_DELAY, needsRefresh: hasOtherFileChanged }),
    lintGutter(),
    autocompletion({ override: [(context) => complete(ask, context)], selectOnOpen: false }),
    hoverTooltip((view, offset) => help(ask, view.state.doc, offset)),
    EditorState.languageData.of(() => [{ commentTokens: { line: "//" } }]),
  ];
}
