// Holds the engine, off the page's own thread.

import type { WorkerMessage } from "./protocol";

interface Exports {
  memory: WebAssembly.Memory;
  answer(length: number): void;
}

const compiled = fetch(new URL("engine.wasm", import.meta.url)).then(async (response) => {
  if (!response.ok) {
    throw new Error(`the engine could not be loaded (${response.status})`);
  }
  return WebAssembly.compile(await response.arrayBuffer());
});
let engine: Exports | undefined;
let request: Uint8Array = new Uint8Array();
let queue = Promise.resolve();

function post(message: WorkerMessage): void {
  self.postMessage(message);
}

async function instantiate(): Promise<Exports> {
  // Addresses come as signed numbers.
  const bytes = (start: number, length: number): Uint8Array =>
    new Uint8Array(exports.memory.buffer, start >>> 0, length);
  const host = {
    take_request: (start: number) => bytes(start, request.length).set(request),
    give_reply: (start: number, length: number) =>
      post(JSON.parse(new TextDecoder().decode(bytes(start, length))) as WorkerMessage),
    print: (start: number, length: number) => post({ output: bytes(start, length).slice() }),
    milliseconds: () => performance.now(),
  };
  const exports = (await WebAssembly.instantiate(await compiled, { host })).exports as unknown as Exports;
  return exports;
}

async function answer(fields: { kind: string }): Promise<void> {
  try {
    // A module's memory never shrinks, so each run gets a fresh instance.
    engine = fields.kind === "start" || !engine ? await instantiate() : engine;
    const wellFormed = (_: string, value: unknown): unknown =>
      typeof value === "string" ? value.toWellFormed() : value;
    request = new TextEncoder().encode(JSON.stringify(fields, wellFormed));
    engine.answer(request.length);
  } catch (error) {
    engine = undefined;
    post({ error: error instanceof Error ? error.message : String(error) });
  }
}

self.onmessage = (event: MessageEvent<{ kind: string }>): void => {
  queue = queue.then(() => answer(event.data));
};
