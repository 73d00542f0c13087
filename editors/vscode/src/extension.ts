// Starts `esojit lsp` and `esojit dap`, which know all about the languages, and offers a command to run a file.

import { execFile } from "node:child_process";
import { promisify } from "node:util";
import * as vscode from "vscode";
import { LanguageClient } from "vscode-languageclient/node";

const LANGUAGES = ["magic", "decimal", "mcl", "numlang", "nan"];
const PROBE_MILLISECONDS = 10_000;

let client: LanguageClient | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  // Each restart waits for the one before, so that no two servers run at once.
  let started = restartServer();
  const onSettingsChange = (change: vscode.ConfigurationChangeEvent): void => {
    if (change.affectsConfiguration("esojit")) {
      started = started.then(restartServer, restartServer);
    }
  };
  context.subscriptions.push(
    vscode.commands.registerCommand("esojit.run", runFile),
    vscode.debug.registerDebugConfigurationProvider("esojit", { resolveDebugConfiguration }),
    vscode.debug.registerDebugAdapterDescriptorFactory("esojit", { createDebugAdapterDescriptor }),
    vscode.workspace.onDidChangeConfiguration(onSettingsChange),
  );
  await started;
}

export async function deactivate(): Promise<void> {
  const stopping = client;
  client = undefined;
  await stopping?.dispose();
}

function hasQuirks(): boolean {
  return vscode.workspace.getConfiguration("esojit").get("quirks", false);
}

/** Returns the executable if it has the subcommand, and otherwise tells the user. */
async function findEsojit(subcommand: string): Promise<string | undefined> {
  const path = vscode.workspace.getConfiguration("esojit").get("path", "").trim() || "esojit";
  try {
    await promisify(execFile)(path, ["help", subcommand], { timeout: PROBE_MILLISECONDS });
    return path;
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === "ENOENT";
    const cause = isMissing ? `Cannot find esojit as "${path}".` : `"${path} ${subcommand}" does not work.`;
    void offerSettings(`${cause} Install the latest esojit, or give its full path in the setting esojit.path.`);
    return undefined;
  }
}

async function offerSettings(message: string): Promise<void> {
  if (await vscode.window.showErrorMessage(message, "Open Settings")) {
    await vscode.commands.executeCommand("workbench.action.openSettings", "esojit.path");
  }
}

async function restartServer(): Promise<void> {
  await deactivate();
  const command = await findEsojit("lsp");
  if (command) {
    const options = { documentSelector: LANGUAGES, initializationOptions: { quirks: hasQuirks() } };
    client = new LanguageClient("esojit", "esojit", { command, args: ["lsp"] }, options);
    await client.start();
  }
}

/** Returns the file in the active editor if it is a program, and otherwise tells the user. */
function activeProgram(): vscode.TextDocument | undefined {
  const document = vscode.window.activeTextEditor?.document;
  if (document && LANGUAGES.includes(document.languageId)) {
    return document;
  }
  void vscode.window.showErrorMessage("Open a Magic Number, Decimal, MCL, Numlang or NaN file to run it.");
  return undefined;
}

/** With no configuration, F5 debugs the active file. */
async function resolveDebugConfiguration(
  _folder: vscode.WorkspaceFolder | undefined,
  given: vscode.DebugConfiguration,
): Promise<vscode.DebugConfiguration | undefined> {
  if (!(await findEsojit("dap"))) {
    return undefined;
  }
  if (given.program) {
    return { quirks: hasQuirks(), ...given };
  }
  const document = activeProgram();
  const saved = document && (await vscode.workspace.save(document.uri));
  const launch = { type: "esojit", request: "launch", name: "Debug this file", quirks: hasQuirks() };
  return saved && { ...launch, program: saved.fsPath, lang: document.languageId, ...given };
}

async function createDebugAdapterDescriptor(): Promise<vscode.DebugAdapterDescriptor | undefined> {
  const command = await findEsojit("dap");
  return command ? new vscode.DebugAdapterExecutable(command, ["dap"]) : undefined;
}

async function runFile(): Promise<void> {
  const document = activeProgram();
  if (!document) {
    return;
  }
  const command = await findEsojit("run");
  const saved = command && (await vscode.workspace.save(document.uri));
  if (saved) {
    const args = ["run", "--lang", document.languageId, ...(hasQuirks() ? ["--quirks"] : []), saved.fsPath];
    // A task has a terminal for the program's input, and no shell that could misread the path.
    const execution = new vscode.ProcessExecution(command, args);
    const task = new vscode.Task({ type: "process" }, vscode.TaskScope.Workspace, "run", "esojit", execution);
    task.presentationOptions = { clear: true, focus: true };
    await vscode.tasks.executeTask(task);
  }
}
