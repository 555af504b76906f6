// Which tokens sound. It knows no editor.

import { normalize, sep } from "node:path";
import type { Pairs } from "./player";

/** Even the shortest note is lit for long enough to be seen. */
const SHORTEST_MS = 90;

/** Lines count from 0, and columns in UTF-16, as the editor does. */
export interface Place {
  line: number;
  start: number;
  end: number;
}

interface Light {
  file: string;
  line: number;
  column: number;
  length: number;
  until: number;
}

/** bpd names a file as it was given, from a folder that the editor does not know. */
function isSameFile(named: string, path: string): boolean {
  const parts = normalize(named).split(sep);
  const tail = parts.filter((part) => part !== ".." && part !== "").join(sep);
  return (sep + path).endsWith(sep + tail);
}

export class Lights {
  private all: Light[] = [];

  add(event: Pairs, now: number): void {
    const [line, column, length] = [Number(event.line) - 1, Number(event.column) - 1, Number(event.length)];
    const until = now + Math.max(1000 * Number(event.duration), SHORTEST_MS);
    this.all.push({ file: String(event.file), line, column, length, until });
  }

  /** Forgets those that are over, and tells whether any are left. */
  expire(now: number): boolean {
    this.all = this.all.filter((light) => light.until > now);
    return this.all.length > 0;
  }

  /** `lineAt` gives nothing for a line that is no longer the one that plays. */
  placesIn(path: string, lineAt: (line: number) => string | undefined): Place[] {
    return this.all
      .filter((light) => isSameFile(light.file, path))
      .flatMap(({ line, column, length }) => {
        const text = lineAt(line);
        const width = (count: number): number => [...(text ?? "")].slice(0, count).join("").length;
        return text === undefined ? [] : [{ line, start: width(column), end: width(column + length) }];
      });
  }
}
