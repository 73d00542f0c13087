// The program's output. All of it is kept, and as much is shown as the run has printed where it stands.

import { byId, counted, download, onClick } from "./dom";

export const MOST_OUTPUT = 4 << 20;
/** A browser takes too long to lay out more. */
const MOST_SHOWN = 30_000;

export class Output {
  private readonly bytes = new Uint8Array(MOST_OUTPUT);
  private length = 0;
  private shownLength = 0;
  private echo = "";
  private isDrawPending = false;

  constructor() {
    onClick("save-output", () => download("output.txt", new Blob([this.bytes.slice(0, this.shownLength), this.echo])));
  }

  clear(): void {
    this.length = 0;
    this.showUpTo(0);
  }

  append(bytes: Uint8Array): void {
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
    this.showUpTo(this.length);
  }

  showUpTo(length: number, echo = ""): void {
    const hasChanged = length !== this.shownLength || echo !== this.echo;
    this.shownLength = length;
    this.echo = echo;
    if (hasChanged && !this.isDrawPending) {
      this.isDrawPending = true;
      requestAnimationFrame(() => this.draw());
    }
  }

  private draw(): void {
    this.isDrawPending = false;
    const hidden = Math.max(0, this.shownLength - MOST_SHOWN);
    const pane = byId("output", HTMLElement);
    const isAtEnd = pane.scrollTop + pane.clientHeight >= pane.scrollHeight - 30;
    pane.textContent =
      new TextDecoder("utf-8", { ignoreBOM: true }).decode(this.bytes.subarray(hidden, this.shownLength)) + this.echo;
    if (isAtEnd) {
      pane.scrollTop = pane.scrollHeight;
    }
    const size = counted(this.shownLength, "byte");
    byId("output-size", HTMLElement).textContent = hidden > 0 ? `the end of ${size}` : size;
  }
}
