// Which lines a command sends.

/** The first line, and the one after the last. */
export type Passage = [number, number];

export const lineAt = (_: string[], cursor: number): Passage => [cursor, cursor + 1];

/** The lines between the nearest blank ones. */
export function paragraphAt(lines: string[], cursor: number): Passage {
  const hasText = (line: number): boolean => Boolean(lines[line]?.trim());
  let start = cursor;
  let end = cursor;
  while (hasText(start - 1)) {
    start -= 1;
  }
  while (hasText(end)) {
    end += 1;
  }
  return [start, end];
}
