// Fits a tree into a few rows of bars.

/** @import { TreeNode } from "./protocol.js" */
/** @import { Part } from "./music.js" */

/**
 * One bar. It stands for a node, and for those below it that cover just the same notes.
 * @typedef {object} Branch
 * @property {number} start
 * @property {number} end
 * @property {TreeNode[]} nodes
 * @property {Branch | null} parent
 * @property {number} depth
 * @property {number | null} family That of the nearest master or copy, here or above.
 * @property {number | null} odds
 */

/** @typedef {{ branch: Branch, row: number, parentRow: number | null, isLowest: boolean }} Placed */
/** @typedef {{ placed: Placed[], rows: number, rowOfNode: Map<number, number> }} Layout */
/** @typedef {{ all: Branch[], ofNode: Map<number, Branch>, layouts: Map<number, Layout> }} Tree */

/** @type {WeakMap<Part, Tree>} */
const trees = new WeakMap();

/** @param {Part} part */
export function treeOf(part) {
  const tree = trees.get(part) ?? merge(part);
  trees.set(part, tree);
  return tree;
}

/**
 * @param {Part} part
 * @returns {Tree}
 */
function merge(part) {
  const nodes = [...part.nodes.values()].sort((one, other) => one.id - other.id);
  /** @type {Map<number | null, number>} */
  const childCounts = new Map();
  for (const parent of [...nodes.map((node) => node.parent), ...part.notes.map((note) => note.node)]) {
    childCounts.set(parent, (childCounts.get(parent) ?? 0) + 1);
  }
  /** @type {Tree} */
  const tree = { all: [], ofNode: new Map(), layouts: new Map() };
  for (const node of nodes) {
    const parent = (node.parent !== null && tree.ofNode.get(node.parent)) || null;
    const { start, end } = node;
    let branch = parent;
    if (!branch || childCounts.get(node.parent) !== 1 || branch.start !== start || branch.end !== end) {
      const depth = parent ? parent.depth + 1 : 0;
      branch = { start, end, nodes: [], parent, depth, family: parent?.family ?? null, odds: null };
      tree.all.push(branch);
    }
    branch.nodes.push(node);
    branch.family = node.family ?? branch.family;
    if (node.odds !== null) branch.odds = (branch.odds ?? 1) * node.odds;
    tree.ofNode.set(node.id, branch);
  }
  return tree;
}

/**
 * If the tree is too deep, whole levels are left out: first those with no draw and no copy in them.
 * @param {Tree} tree
 * @param {number} mostRows
 */
export function layOut(tree, mostRows) {
  const known = tree.layouts.get(mostRows);
  if (known) return known;
  /** @type {Map<number, number>} */
  const interest = new Map();
  for (const branch of tree.all) {
    const own = branch.nodes.some((node) => node.family !== null) ? 2 : Number(branch.odds !== null);
    interest.set(branch.depth, Math.max(interest.get(branch.depth) ?? 0, own));
  }
  const levels = [...interest].sort(([depth, own], [otherDepth, other]) => own - other || depth - otherDepth);
  const depths = levels.map(([depth]) => depth);
  let layout = pack(tree, depths);
  while (layout.rows > mostRows) {
    depths.shift();
    layout = pack(tree, depths);
  }
  tree.layouts.set(mostRows, layout);
  return layout;
}

/**
 * Each branch goes under its parent, and further down if another that sounds with it is in the way.
 * @param {Tree} tree
 * @param {number[]} depths
 * @returns {Layout}
 */
function pack(tree, depths) {
  /** For a branch that is left out, the row of the nearest one above it. @type {Map<Branch, number>} */
  const rowOf = new Map();
  /** @type {number[]} */
  const rowEnds = [];
  const placed = [];
  const withChildren = new Set();
  for (const branch of tree.all.toSorted((one, other) => one.start - other.start || one.depth - other.depth)) {
    const parentRow = branch.parent ? (rowOf.get(branch.parent) ?? -1) : -1;
    rowOf.set(branch, parentRow);
    if (!depths.includes(branch.depth)) continue;
    let row = parentRow + 1;
    // Notes that are played legato or loosely overlap a little, which is no reason for another row.
    while (rowEnds[row] > branch.start + (branch.end - branch.start) / 3) row += 1;
    rowEnds[row] = branch.end;
    rowOf.set(branch, row);
    placed.push({ branch, row, parentRow: parentRow < 0 ? null : parentRow });
    for (let above = branch.parent; above; above = above.parent) withChildren.add(above);
  }
  const rowOfNode = new Map([...tree.ofNode].map(([id, branch]) => [id, rowOf.get(branch) ?? -1]));
  return {
    placed: placed.map((own) => ({ ...own, isLowest: !withChildren.has(own.branch) })),
    rows: rowEnds.length,
    rowOfNode,
  };
}

/** @param {number} odds */
const percent = (odds) => (odds < 0.005 ? "<1%" : `${Math.round(odds * 100)}%`);

/**
 * What a bar may say, the fullest first. A master is `A`, and a copy `A′`, or `A*` under the homomorphism `*`.
 * @param {Branch} branch
 */
export function labelsOf({ nodes, odds }) {
  const tags = nodes.flatMap(({ family, kind, label }) => {
    if (family === null) return [];
    const mark = /^\p{L}/u.test(label) ? ` ${label}` : label || (kind === "copy" ? "′" : "");
    return String.fromCharCode(65 + (family % 26)) + mark;
  });
  const tag = tags.length > 0 ? `[${tags.join(" ")}]` : "";
  const rules = nodes.filter((node) => node.kind === "rule").map((node) => node.label);
  const choices = nodes.filter((node) => node.kind === "choice").map((node) => node.label);
  const names = [...new Set(rules)].filter((name) => name !== "S" || rules.length === 1);
  const chance = odds === null ? "" : percent(odds);
  const last = names.at(-1) ?? choices.at(-1) ?? "";
  const forms = [[tag, names.join(" › "), ...choices, chance], [tag, last, chance], [tag, chance || last], [tag]];
  return forms.map((words) => words.filter(Boolean).join(" ")).filter(Boolean);
}
