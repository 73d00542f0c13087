// Shows a run, and has the buttons that move it.

import type { EditorView } from "@codemirror/view";
import { byId, counted, element, onClick, withCode } from "./dom";
import { breakpointLines, markSite, toggleBreakpoint } from "./marks";
import { MOST_OUTPUT, Output } from "./output";
import { Pictures } from "./pictures";
import type { Project } from "./project";
import type { Ending, Move, Report, Sight, Site, Windows } from "./protocol";
import { Run, type Display, type Recipe } from "./run";

const MOST_MEMORY = 256 << 20;
const MOST_FRAMES_PER_SECOND = 30;
const LIMITS = {
  memory: `The program needs more than the ${MOST_MEMORY >> 20} MiB of memory that it may have here.`,
  output: `The program has printed more than the ${MOST_OUTPUT >> 20} MiB that it may print here.`,
};

type Phase = "idle" | "running" | "playing" | "paused" | "input" | "finished" | "failed";

function place({ line, column }: Site): string {
  return `line ${line}, column ${column}`;
}

function duration(milliseconds: number): string {
  return milliseconds < 1000
    ? `${milliseconds.toFixed(milliseconds < 10 ? 1 : 0)} ms`
    : `${(milliseconds / 1000).toFixed(2)} s`;
}

function describeFailure({ limit, message, site }: Ending): string {
  return limit ? LIMITS[limit] : `Error${site ? ` at ${place(site)}` : ""}: ${message ?? ""}`;
}

export class Console implements Display {
  private readonly run = new Run(this);
  private readonly output = new Output();
  private readonly slider = byId("timeline", HTMLInputElement);
  private readonly pictures = new Pictures({
    goToWriter: (store, { index }) => this.move({ motion: "backToWriter", store, index }),
    lookAgain: () => void this.run.lookAgain(),
  });
  private phase: Phase = "idle";
  private next: Site | null = null;
  /** This counts the times that playing has been started or stopped. */
  private playings = 0;

  constructor(
    private readonly editor: EditorView,
    private readonly project: () => Project,
  ) {
    onClick("run", () => this.runOrStop());
    onClick("to-start", () => this.move({ motion: "goto", step: 0 }));
    onClick("reverse-continue", () => this.move({ motion: "reverseContinue" }));
    onClick("back", () => this.move({ motion: "goto", step: Math.max(0, (this.run.report?.steps ?? 0) - 1) }));
    onClick("step", () => this.move(this.run.report ? { motion: "step", steps: 1 } : { motion: "goto", step: 0 }));
    onClick("play", () => (this.phase === "playing" ? this.stop() : this.play()));
    onClick("continue", () => this.move({ motion: this.run.report ? "continue" : "run" }));
    onClick("to-end", () => this.move({ motion: "goto", step: Number.MAX_SAFE_INTEGER }));
    onClick("toggle-breakpoint", () => void toggleBreakpoint(editor));
    onClick("end-input", () => this.give("", true));
    this.slider.addEventListener("input", () => this.move({ motion: "goto", step: this.slider.valueAsNumber }));
    byId("prompt", HTMLFormElement).addEventListener("submit", (event) => {
      event.preventDefault();
      this.give(`${byId("line", HTMLInputElement).value}\n`, false);
    });
    document.addEventListener("keydown", (event) => {
      if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
        event.preventDefault();
        void this.runOrStop();
      }
    });
    window.addEventListener("resize", () => void this.run.lookAgain());
  }

  /** The source or the settings have changed, so the run is no longer theirs. Its output stays. */
  async discard(): Promise<void> {
    if (this.phase !== "idle") {
      this.playings += 1;
      await this.run.discard();
      this.forget("Ready.");
    }
  }

  async reset(): Promise<void> {
    await this.discard();
    this.output.clear();
  }

  updateBreakpoints(): void {
    this.run.updateBreakpoints();
  }

  private async runOrStop(): Promise<void> {
    if (["running", "playing", "input"].includes(this.phase)) {
      await this.stop();
    } else {
      await this.run.discard();
      this.move({ motion: "run" });
    }
  }

  private async stop(): Promise<void> {
    this.playings += 1;
    if (this.phase === "playing") {
      this.setPhase("paused");
      this.showPause("Paused");
    }
    await this.run.stop();
  }

  private move(move: Move): void {
    this.playings += 1;
    const isShort = move.motion === "step" || (move.motion === "goto" && move.step <= this.run.furthest);
    this.setPhase(isShort ? "paused" : "running");
    void this.run.move(move);
  }

  private give(text: string, isLast: boolean): void {
    byId("line", HTMLInputElement).value = "";
    byId("run", HTMLElement).focus({ preventScroll: true });
    this.setPhase("running");
    this.run.give(text, isLast);
  }

  private async play(): Promise<void> {
    const playing = ++this.playings;
    const isOver = this.run.report?.stop === "ended";
    this.setPhase("playing");
    this.setStatus("Playing.");
    if (isOver) {
      await this.run.move({ motion: "goto", step: 0 });
    }
    while (playing === this.playings) {
      const speed = Number(byId("speed", HTMLSelectElement).value);
      const steps = Math.ceil(speed / MOST_FRAMES_PER_SECOND);
      const pause = new Promise((resolve) => setTimeout(resolve, (1000 * steps) / speed));
      await Promise.all([this.run.move({ motion: "step", steps }), pause]);
    }
  }

  recipe(): Recipe {
    const { input, seed, ...settings } = this.project();
    const limits = { maxMemory: MOST_MEMORY, maxOutput: MOST_OUTPUT };
    const anySeed = String(crypto.getRandomValues(new BigUint64Array(1))[0]);
    return { input, launch: { ...settings, ...limits, seed: seed || anySeed, clock: Math.floor(Date.now() / 1000) } };
  }

  breakpoints(): number[] {
    return breakpointLines(this.editor.state);
  }

  windows(hasMoved: boolean): Windows {
    return this.pictures.windows(hasMoved);
  }

  print(bytes: Uint8Array): void {
    this.output.append(bytes);
  }

  showStart(): void {
    this.output.clear();
    this.pictures.clear();
    markSite(this.editor, null);
    if (this.phase === "running") {
      this.setStatus("Running…");
    }
  }

  showProgress(report: Report): void {
    if (this.phase === "paused") {
      this.setPhase("running");
    }
    this.showTime(report);
  }

  showSight({ next, stores }: Sight, hasMoved: boolean): void {
    this.next = next;
    this.pictures.draw(stores, hasMoved);
  }

  showStop(report: Report, move: Move, milliseconds: number): void {
    const { stop, ending, steps, outputLength } = report;
    this.showTime(report);
    this.output.showUpTo(outputLength, ending?.echo ?? "");
    markSite(this.editor, ending ? ending.site : this.next, ending ? "failed" : "next");
    if (this.phase === "playing" && stop === "arrived") {
      return;
    }
    this.playings += 1;
    if (ending) {
      const figures = `status ${ending.status} · ${counted(steps, "step")} · ${duration(milliseconds)}`;
      this.setPhase(ending.message === undefined ? "finished" : "failed");
      this.setStatus(ending.message === undefined ? "Finished." : describeFailure(ending), figures);
    } else if (stop === "input") {
      this.setPhase("input");
      this.setStatus("The program waits for input.");
      byId("line", HTMLElement).focus();
    } else {
      this.setPhase("paused");
      const isUnwritten = move.motion === "backToWriter" && stop !== "writer";
      const reasons: Partial<Record<Report["stop"], string>> = {
        breakpoint: "Breakpoint",
        writer: "The value is written",
        unfinished: "Stopped",
      };
      this.showPause(isUnwritten ? "No instruction has written that value. Paused" : (reasons[stop] ?? "Paused"));
    }
  }

  showLoss(cause: Error | undefined): void {
    this.playings += 1;
    this.forget(cause ? `The engine has failed: ${cause.message}.` : "Stopped. This run cannot go on.");
  }

  private showPause(reason: string): void {
    const { next } = this;
    const instruction = next?.instruction ? `next: ${next.title ?? ""} (${next.instruction.effect})` : "";
    this.setStatus(`${reason}${next ? ` at ${place(next)}` : ""}.`, instruction);
  }

  private forget(status: string): void {
    this.pictures.clear();
    markSite(this.editor, null);
    this.setPhase("idle");
    this.setStatus(status);
    this.slider.max = "0";
    byId("position", HTMLElement).textContent = "step 0";
  }

  private showTime({ steps }: Report): void {
    const position = `step ${steps.toLocaleString("en")} of ${this.run.furthest.toLocaleString("en")}`;
    this.slider.max = String(this.run.furthest);
    // The answer to an earlier position must not pull the slider from under the pointer.
    if (!this.slider.matches(":active")) {
      this.slider.value = String(steps);
    }
    this.slider.ariaValueText = position;
    byId("position", HTMLElement).textContent = position;
  }

  private setPhase(phase: Phase): void {
    this.phase = phase;
    document.body.dataset.phase = phase;
    byId("run-label", HTMLElement).textContent = ["running", "playing", "input"].includes(phase) ? "Stop" : "Run";
    byId("play", HTMLElement).ariaPressed = String(phase === "playing");
    byId("prompt", HTMLElement).hidden = phase !== "input";
  }

  private setStatus(message: string, figures = ""): void {
    const parts = [element("span", "message", ...withCode(message)), " ", element("span", "figures", figures)];
    byId("status", HTMLElement).replaceChildren(...parts);
  }
}
