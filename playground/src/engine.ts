// The page's end of a worker.

import type { Requests, WorkerMessage } from "./protocol";

/** The requests that were under way when the worker was ended fail with this. */
export class Abandoned extends Error {}

interface Waiter {
  resolve(result: unknown): void;
  reject(error: Error): void;
}

export class Engine {
  private worker: Worker;
  private waiters: Waiter[] = [];

  constructor(private readonly print: (bytes: Uint8Array) => void = () => undefined) {
    this.worker = this.startWorker();
  }

  ask<Kind extends keyof Requests>(kind: Kind, fields: Requests[Kind][0]): Promise<Requests[Kind][1]> {
    this.worker.postMessage({ ...fields, kind });
    return new Promise((resolve, reject) => this.waiters.push({ resolve, reject }));
  }

  /** Ends the worker, whatever it is doing, and starts another. */
  restart(): void {
    this.worker.onmessage = null;
    this.worker.terminate();
    this.failAll(new Abandoned());
    this.worker = this.startWorker();
  }

  private startWorker(): Worker {
    const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    worker.onerror = () => this.failAll(new Error("the engine could not be started"));
    worker.onmessage = ({ data }: MessageEvent<WorkerMessage>) => {
      if ("output" in data) {
        this.print(data.output);
      } else if ("error" in data) {
        this.waiters.shift()?.reject(new Error(data.error));
      } else {
        this.waiters.shift()?.resolve(data.result);
      }
    };
    return worker;
  }

  private failAll(error: Error): void {
    this.waiters.splice(0).forEach((waiter) => waiter.reject(error));
  }
}
