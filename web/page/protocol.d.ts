// The messages that bpd sends a page. `crates/live/src/page` makes them, and `docs/web.md` describes them.

/** An address and its arguments. */
export type Message = [string, ...unknown[]];
/** Offsets into a text, as JavaScript counts them. */
export type Span = [number, number];

export interface Source {
  id: number;
  file: string;
  text: string;
}

/** Its times are beats from the top of its item. */
export interface Note {
  id: number;
  lane: string;
  node: number | null;
  start: number;
  end: number;
  name: string;
  key: number | null;
  velocity: number;
  field: number;
  span: Span | null;
}

export interface TreeNode {
  id: number;
  lane: string;
  parent: number | null;
  start: number;
  end: number;
  kind: "rule" | "choice" | "master" | "copy";
  label: string;
  odds: number | null;
  family: number | null;
  spans: Span[];
}

export interface Slice {
  id: number;
  notes: Note[];
  nodes: TreeNode[];
}

/** An item, and the beats within which it plays. */
export interface PlacedItem {
  item: number;
  source: number;
  origin: number;
  from: number;
  to: number;
  slices: number[];
  silent: number[];
}

export interface Lane {
  name: string;
  colour: number;
  steerable: boolean;
  muted: boolean;
  soloed: boolean;
  held: boolean | null;
  level: number | null;
}

export interface Flag {
  name: string;
  value: number;
  imposed: boolean;
}

export interface Problem {
  severity: "error" | "warning";
  message: string;
  hints: string[];
  place: { file: string; line: number; column: number; text: string } | null;
}

export interface View {
  file: string;
  source: number;
  playing: boolean;
  beat: number;
  tempo: number;
  bars: { start: number; length: number; number: number };
  seed: string;
  items: PlacedItem[];
  keep: number[];
  lanes: Lane[];
  master: Lane;
  flags: Flag[];
  triggers: { name: string; awaited: boolean }[];
  values: [string, string][];
  waiting: { what: string; beats: number } | null;
  held_back: boolean;
  problems: Problem[];
  outputs: { name: string; up: boolean }[];
}
