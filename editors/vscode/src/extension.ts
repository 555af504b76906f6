// Starts the language server, gives the commands, and lights what sounds.

import { execFile } from "node:child_process";
import { basename, dirname } from "node:path";
import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";
import { Lights } from "./lights";
import { lineAt, paragraphAt, type Passage } from "./passages";
import { Player } from "./player";

const LANGUAGES = ["bpscript", "bp3"];
const FRAME_MS = 30;

const settings = (): vscode.WorkspaceConfiguration => vscode.workspace.getConfiguration("bpd");
const program = (): string => settings().get("path", "bpd");
const port = (): number => settings().get("port", 57200);
const controlFlags = (): string[] => ["--control", `127.0.0.1:${port()}`];

/** The lines of each document as bpd was last given them, by URI. */
const played = new Map<string, string[]>();

function remember(document: vscode.TextDocument): void {
  if (LANGUAGES.includes(document.languageId)) {
    played.set(document.uri.toString(), document.getText().split(/\r?\n/));
  }
}

/** Gives why it failed, if it did. */
function run(words: string[], input = ""): Promise<string | undefined> {
  return new Promise((resolve) => {
    const child = execFile(program(), words, (error, _, message) => resolve(error ? message || error.message : undefined));
    child.stdin?.on("error", () => undefined).end(input);
  });
}

const control = (words: string[], input = ""): Promise<string | undefined> => run(["ctl", ...controlFlags(), ...words], input);

async function play(): Promise<void> {
  const document = vscode.window.activeTextEditor?.document;
  if (!document || document.isUntitled || (document.isDirty && !(await document.save()))) {
    return void vscode.window.showErrorMessage("Save the piece first.");
  }
  // A piece that is wrong must not end the one that plays.
  const fault = await run(["check", document.fileName]);
  if (fault) {
    return void vscode.window.showErrorMessage(fault);
  }
  await control(["quit"]);
  const shellArgs = ["run", `./${basename(document.fileName)}`, ...controlFlags(), ...settings().get<string[]>("arguments", [])];
  vscode.window.createTerminal({ name: "bpd", shellPath: program(), shellArgs, cwd: dirname(document.fileName) }).show(true);
}

/** Gives whether it was done. */
async function tell(words: string[], input = ""): Promise<boolean> {
  const refusal = await control(words, input);
  if (refusal) {
    void vscode.window.showErrorMessage(refusal);
  } else {
    vscode.window.setStatusBarMessage(`bpd: ${words[0]}`, 2000);
  }
  return !refusal;
}

async function evaluate({ document }: vscode.TextEditor): Promise<void> {
  if (await tell(["eval", "-"], document.getText())) {
    remember(document);
  }
}

async function define({ document, selection }: vscode.TextEditor, choose: (lines: string[], cursor: number) => Passage): Promise<void> {
  const lines = document.getText().split(/\r?\n/);
  const [start, end] = choose(lines, selection.active.line);
  const sent = lines.slice(start, end);
  if (await tell(["define", "-"], sent.join("\n"))) {
    played.get(document.uri.toString())?.splice(start, sent.length, ...sent);
  }
}

function lightTokens(): vscode.Disposable {
  const lights = new Lights();
  const style = vscode.window.createTextEditorDecorationType({
    backgroundColor: new vscode.ThemeColor("editor.findMatchHighlightBackground"),
    outline: "1px solid",
    outlineColor: new vscode.ThemeColor("editorCursor.foreground"),
  });
  let frames: NodeJS.Timeout | undefined;
  const draw = (): void => {
    if (!lights.expire(Date.now())) {
      clearInterval(frames);
      frames = undefined;
    }
    for (const editor of vscode.window.visibleTextEditors) {
      const [document, known] = [editor.document, played.get(editor.document.uri.toString())];
      const unchanged = (line: number): string | undefined =>
        line < document.lineCount && known?.[line] === document.lineAt(line).text ? known[line] : undefined;
      const places = lights.placesIn(document.fileName, unchanged);
      editor.setDecorations(style, places.map(({ line, start, end }) => new vscode.Range(line, start, line, end)));
    }
  };
  const player = new Player(port, (address, pairs) => {
    if (address === "/bpd/event") {
      lights.add(pairs, Date.now());
      frames ??= setInterval(draw, FRAME_MS);
    }
  });
  return vscode.Disposable.from(player, style, { dispose: () => clearInterval(frames) });
}

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const documentSelector = LANGUAGES.map((language) => ({ language }));
  const client = new LanguageClient("bpd", { command: program(), args: ["lsp"] }, { documentSelector });
  vscode.workspace.textDocuments.forEach(remember);
  context.subscriptions.push(
    client,
    lightTokens(),
    vscode.workspace.onDidOpenTextDocument(remember),
    vscode.workspace.onDidSaveTextDocument(remember),
    vscode.commands.registerCommand("bpd.play", play),
    vscode.commands.registerTextEditorCommand("bpd.evaluate", (editor) => void evaluate(editor)),
    vscode.commands.registerTextEditorCommand("bpd.defineLine", (editor) => void define(editor, lineAt)),
    vscode.commands.registerTextEditorCommand("bpd.defineParagraph", (editor) => void define(editor, paragraphAt)),
    vscode.commands.registerCommand("bpd.undo", () => tell(["undo"])),
    vscode.commands.registerCommand("bpd.redo", () => tell(["redo"])),
    vscode.commands.registerCommand("bpd.stop", () => tell(["quit"])),
  );
  await client.start().catch(() => vscode.window.showErrorMessage(`${program()} cannot be started. Install it, or set bpd.path.`));
}
