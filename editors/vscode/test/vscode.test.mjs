// Installs the packed extension in code-server, and uses it through a browser.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { after, afterEach, before, test } from "node:test";
import { chromium } from "playwright-core";

// This measures nothing: it only turns a hang into a failure.
const PATIENCE = 120_000;
const FILES = {
  "squares.num": `# Prints squares, modulo 15.
/1 16 * ;
3 50
  0 &
  |0 15 % .1 |
;
"done\\n"
`,
  "count.mcl": "5 w\n  $ o\n  $ R d\n:\n",
  "a.magic": "001 0 000006 021 005 005",
  "a.dec": "116D 300 301",
  "a.mcl": "6 $ o o",
  "a.nan": "push nan/a'A ++ put/char stop",
};
const QUIET = {
  "chat.disableAIFeatures": true,
  "extensions.autoCheckUpdates": false,
  "telemetry.telemetryLevel": "off",
  "terminal.integrated.gpuAcceleration": "off",
  "workbench.secondarySideBar.defaultVisibility": "hidden",
  "workbench.startupEditor": "none",
};

const folder = mkdtempSync(join(tmpdir(), "esojit-vscode-"));
const work = join(folder, "my programs");
const places = ["--user-data-dir", join(folder, "data"), "--extensions-dir", join(folder, "extensions")];
const env = { ...process.env, HOME: folder, SHELL: "/bin/bash", XDG_CONFIG_HOME: folder, XDG_DATA_HOME: folder };
let server, browser, page;

function writeSettings(scope, settings) {
  mkdirSync(join(folder, "data", scope), { recursive: true });
  writeFileSync(join(folder, "data", scope, "settings.json"), JSON.stringify(settings));
}

async function startServer() {
  const offline = ["--disable-telemetry", "--disable-update-check", "--disable-workspace-trust"];
  const args = [...places, ...offline, "--auth", "none", "--bind-addr", "127.0.0.1:0"];
  server = spawn("code-server", args, { env, detached: true, stdio: ["ignore", "pipe", "inherit"] });
  for await (const line of createInterface(server.stdout)) {
    const address = /listening on (http:\S+)/.exec(line);
    if (address) {
      server.stdout.resume();
      return address[1];
    }
  }
  throw new Error("code-server has not started");
}

async function shows(selector, text) {
  await page.locator(selector).filter({ hasText: text }).first().waitFor();
}

async function open(name) {
  await page.getByRole("treeitem", { name }).dblclick();
  await shows(".tab.active", name);
}

/** Runs a command from the palette, or goes to a place such as `:5:7`. */
async function quickly(text, shown) {
  await page.keyboard.press("F1");
  await page.locator(".quick-input-box input").fill(text);
  await shows(".quick-input-list .monaco-list-row.focused", shown);
  await page.keyboard.press("Enter");
}

before(async () => {
  mkdirSync(work);
  Object.entries(FILES).forEach(([name, text]) => writeFileSync(join(work, name), text));
  // The editor takes its PATH from a login shell.
  writeFileSync(join(folder, ".profile"), `export PATH='${process.env.PATH}'`);
  writeSettings("User", QUIET);
  execFileSync("code-server", [...places, "--install-extension", "esojit.vsix"], { env });
  const address = await startServer();
  const executablePath = process.env.PATH.split(delimiter)
    .map((path) => join(path, "chromium"))
    .find(existsSync);
  browser = await chromium.launch({ executablePath });
  page = await browser.newPage({ viewport: { width: 1100, height: 700 } });
  page.setDefaultTimeout(PATIENCE);
  await page.route(
    (url) => !url.href.startsWith(address),
    (route) => route.abort(),
  );
  await page.goto(`${address}?folder=${encodeURIComponent(work)}`);
});

afterEach(async (context) => {
  await page?.screenshot({ path: join("../../target/screenshots", `${context.name.replaceAll(/\W+/g, "-")}.png`) });
});

after(async () => {
  await browser?.close();
  if (server) {
    process.kill(-server.pid, "SIGKILL");
  }
  rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
});

test("each language has hints", async () => {
  for (const [name, hint] of [
    ["a.magic", "print"],
    ["a.dec", "push-int"],
    ["a.mcl", "dup"],
    ["a.nan", "increment"],
  ]) {
    await open(name);
    await shows(".view-line", hint);
  }
});

test("a slip is coloured, underlined and explained", async () => {
  await open("squares.num");
  await page.locator(".squiggly-warning").waitFor();
  await quickly(":5:7", "line 5");
  await quickly(">Show or Focus Hover", "Hover");
  await shows(".monaco-hover", "to push 15, write");
  await shows(".monaco-hover", "a b -- a>=b");
  const colours = await page
    .locator(".view-line span span")
    .evaluateAll((spans) => spans.map((span) => span.className));
  assert.ok(new Set(colours.map((classes) => /mtk\d+/.exec(classes)?.[0])).size >= 5, colours.join());
});

test("a quick fix cures it, and the file runs", async () => {
  await quickly(">Auto Fix", "Auto Fix");
  await shows(".view-line", "15.0");
  await page.locator(".squiggly-warning").waitFor({ state: "detached" });
  await quickly(">esojit: Run File", "Run File");
  await shows(".xterm-rows", /0\s*1\s*4\s*done/);
});

test("a name is completed to its code, and a line can be commented out", async () => {
  await quickly(":8:1", "line 8");
  await page.keyboard.type("1 2 swa", { delay: 50 });
  await shows(".suggest-widget .monaco-list-row.focused", "swap");
  await page.keyboard.press("Tab");
  await shows(".view-line", /^1\s2\s17/);
  await page.keyboard.press("Control+/");
  await shows(".view-line", /^#\s1\s2\s17/);
});

test("F5 stops at a breakpoint, and the run goes backwards", async () => {
  await open("count.mcl");
  await quickly(":3:1", "line 3");
  await page.keyboard.press("F9");
  await page.locator(".codicon-debug-breakpoint").first().waitFor();
  await page.keyboard.press("F5");
  await shows(".debug-variables .monaco-list-row", /stack\[0\].*5/);
  await page.keyboard.press("F5");
  await shows(".debug-variables .monaco-list-row", /stack\[0\].*4/);
  await shows(".repl", "54");
  await page.locator(".debug-toolbar").getByRole("button", { name: "Reverse" }).click();
  await shows(".debug-variables .monaco-list-row", /stack\[0\].*5/);
  await page.locator(".debug-toolbar").getByRole("button", { name: "Step Back" }).click();
  await shows(".debug-call-stack .monaco-list-row", "main: print");
});

test("a missing esojit is reported", async () => {
  // A path belongs to a machine, so a remote editor ignores it among the user's settings.
  writeSettings("Machine", { "esojit.path": "/no/such/esojit" });
  await page.reload();
  await page.locator(".monaco-workbench .statusbar").waitFor();
  await quickly("a.mcl", "a.mcl");
  await shows(".notification-toast", 'Cannot find esojit as "/no/such/esojit"');
});
