// Runs every conformance case in the playground's own worker.

import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { after, test } from "node:test";
import { startSite } from "./support.mjs";

const FOLDER = "../tests/conformance";
const site = await startSite();
after(site.close);

/** It runs in the page. */
async function runAll([language, cases]) {
  const worker = new Worker("worker.js", { type: "module" });
  let output = [];
  const ask = (request) =>
    new Promise((resolve, reject) => {
      worker.onmessage = ({ data }) =>
        data.output ? output.push(...data.output) : data.error ? reject(new Error(data.error)) : resolve(data.result);
      worker.postMessage(request);
    });
  const results = [];
  for (const { source, args = [], stdin = "" } of cases) {
    output = [];
    const settings = {
      quirks: args[0] === "--quirks",
      strict: false,
      stackSize: args[0] === "--stack-size" ? Number(args[1]) : 1000,
    };
    const limits = { maxMemory: 256 << 20, maxOutput: 4 << 20 };
    let report = await ask({
      kind: "start",
      language,
      source,
      seed: "1",
      clock: Math.floor(Date.now() / 1000),
      ...settings,
      ...limits,
    });
    if (!report.ending) {
      await ask({ kind: "give", text: stdin, isLast: true });
    }
    while (!report.ending) {
      report = await ask({ kind: "move", motion: "continue" });
    }
    results.push({ ...report.ending, output: [...output, ...new TextEncoder().encode(report.ending.echo ?? "")] });
  }
  return results;
}

for (const file of readdirSync(FOLDER).filter((name) => name.endsWith(".jsonl"))) {
  test(file, async (context) => {
    const cases = readFileSync(`${FOLDER}/${file}`, "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    const results = await (await site.open(context)).evaluate(runAll, [file.replace(".jsonl", ""), cases]);
    assert.ok(cases.length > 30);
    cases.forEach(({ name, stdout = "", stdout_hex: hex, exit = 0, stderr_has: cause = "" }, index) => {
      const { output, status, site: place, message } = results[index];
      assert.deepEqual(
        [Buffer.from(output), status],
        [hex ? Buffer.from(hex, "hex") : Buffer.from(stdout), exit],
        name,
      );
      assert.ok(`${place?.line}:${place?.column}: error: ${message}`.includes(cause), `${name}: ${message}`);
    });
  });
}
