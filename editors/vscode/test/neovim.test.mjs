// Starts Neovim with the lines that the manual gives.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { test } from "node:test";

const REPORT = `lua
  vim.wait(60000, function() return #vim.diagnostic.get(0) > 0 and #vim.lsp.inlay_hint.get({ bufnr = 0 }) > 0 end)
  local found = vim.diagnostic.get(0)[1]
  io.write(vim.json.encode({ vim.bo.filetype, found.col, vim.lsp.inlay_hint.get({ bufnr = 0 })[1].inlay_hint.label }))`;

const CASES = [
  ["a.magic", "é 016", ["magic", 3, "add"]],
  ["a.dec", "2 # text", ["decimal", 2, "drop"]],
  ["a.mcl", "1 %", ["mcl", 2, "swap"]],
  ["a.num", '"😀" |0 15 %', ["numlang", 10, ">="]],
  ["a.nan", "++ pushh", ["nan", 3, "increment"]],
];

for (const [name, text, expected] of CASES) {
  test(`Neovim has a warning and a hint in ${name}`, (context) => {
    const folder = mkdtempSync(join(tmpdir(), "esojit-neovim-"));
    context.after(() => rmSync(folder, { recursive: true }));
    const [, lines] = /```lua\n(.*?)```/s.exec(readFileSync("../../docs/editors.md", "utf8"));
    writeFileSync(join(folder, "init.lua"), lines);
    writeFileSync(join(folder, name), text);
    const args = [
      "--headless",
      "--clean",
      "-u",
      "init.lua",
      name,
      "-c",
      REPORT.replaceAll("\n", " "),
      "-c",
      "quitall!",
    ];
    const env = { ...process.env, XDG_STATE_HOME: folder };
    assert.deepEqual(JSON.parse(execFileSync("nvim", args, { cwd: folder, env })), expected);
  });
}
