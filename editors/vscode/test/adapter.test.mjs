// Drives `esojit dap` with Microsoft's client for testing debug adapters.

import assert from "node:assert/strict";
import { resolve } from "node:path";
import { test } from "node:test";
import { DebugClient } from "@vscode/debugadapter-testsupport";

const CHAINS = resolve("../../docs/chains.num");
const THREAD = { threadId: 1 };

async function start(context) {
  const client = new DebugClient("esojit", "dap", "esojit");
  // This measures nothing: it only turns a hang into a failure.
  client.defaultTimeout = 120_000;
  await client.start();
  context.after(() => client.stop());
  return client;
}

async function evaluate(client, expression) {
  return (await client.evaluateRequest({ expression })).body.result;
}

test("a program reads its input, prints and ends", async (context) => {
  const client = await start(context);
  await Promise.all([
    client.configurationSequence(),
    client.launch({ program: resolve("../../examples/add.dec"), input: "40\n2\n" }),
    client.assertOutput("stdout", "42\n"),
    client.waitForEvent("terminated"),
  ]);
});

test("a breakpoint is hit", async (context) => {
  const client = await start(context);
  await client.hitBreakpoint({ program: CHAINS }, { path: CHAINS, line: 9 });
});

test("a failure is traced back to the instruction that wrote the value", async (context) => {
  const client = await start(context);
  await Promise.all([
    client.configurationSequence(),
    client.launch({ program: CHAINS }),
    client.assertStoppedLocation("exception", { path: CHAINS, line: 9, column: 8 }),
  ]);
  const { scopes } = (await client.scopesRequest({ frameId: 1 })).body;
  const { variablesReference } = scopes.find(({ name }) => name === "Variables");
  const [{ name, value }] = (await client.variablesRequest({ variablesReference, start: 0, count: 1 })).body.variables;
  assert.deepEqual([name, value], ["|0", "-1073741824.0"]);

  const { dataId } = (await client.dataBreakpointInfoRequest({ variablesReference, name })).body;
  await client.setDataBreakpointsRequest({ breakpoints: [{ dataId }] });
  await Promise.all([
    client.reverseContinueRequest(THREAD),
    client.assertStoppedLocation("data breakpoint", { line: 7, column: 17 }),
  ]);
  assert.equal(await evaluate(client, "|0"), "2482111348.0");
  await Promise.all([client.stepBackRequest(THREAD), client.assertStoppedLocation("step", { line: 7, column: 15 })]);
});
