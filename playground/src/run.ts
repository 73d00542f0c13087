// Drives one run at a time. It knows nothing of how a run is shown.

import { Abandoned, Engine } from "./engine";
import type { Launch, Move, Report, Sight, Windows } from "./protocol";

/** A slice that takes longer than this after Stop is ended with its worker. */
const PATIENCE_MILLISECONDS = 200;

export interface Recipe {
  launch: Launch;
  /** If it is empty, input is asked for when the program wants some. */
  input: string;
}

export interface Display {
  recipe(): Recipe;
  breakpoints(): number[];
  windows(hasMoved: boolean): Windows;
  print(bytes: Uint8Array): void;
  showStart(): void;
  showProgress(report: Report): void;
  /** `milliseconds` is how long the run took to get as far as it has ever got. */
  showStop(report: Report, move: Move, milliseconds: number): void;
  showSight(sight: Sight, hasMoved: boolean): void;
  showLoss(cause: Error | undefined): void;
}

/** What is left of a move that a slice has not finished, having taken so many steps. */
function rest(move: Move, taken: number): Move {
  return move.motion === "run"
    ? { motion: "continue" }
    : move.motion === "step"
      ? { ...move, steps: move.steps - taken }
      : move;
}

export class Run {
  /** It is there from a run's start until it is discarded. */
  report: Report | undefined;
  furthest = 0;
  private readonly engine = new Engine((bytes) => this.display.print(bytes));
  private milliseconds = 0;
  private moving: Promise<void> | undefined;
  private isStopping = false;
  /** The move that has stopped for input. */
  private waiting: Move | undefined;
  /** Only the latest of the moves that are asked for during another is made. */
  private queued: Move | undefined;
  private isLooking = false;

  constructor(private readonly display: Display) {}

  /** Starts a run first if there is none. */
  move(move: Move): Promise<void> {
    this.queued = move;
    this.moving ??= this.makeMoves();
    return this.moving;
  }

  async stop(): Promise<void> {
    this.queued = undefined;
    if (this.moving) {
      this.isStopping = true;
      const timer = setTimeout(() => this.engine.restart(), PATIENCE_MILLISECONDS);
      await this.moving;
      clearTimeout(timer);
    } else if (this.waiting && this.report) {
      this.report = { ...this.report, stop: "unfinished" };
      this.display.showStop(this.report, this.waiting, this.milliseconds);
      this.waiting = undefined;
    }
  }

  async discard(): Promise<void> {
    await this.stop();
    this.report = undefined;
  }

  /** Gives a waiting program some input, and goes on. */
  give(text: string, isLast: boolean): void {
    if (this.waiting) {
      this.engine.ask("give", { text, isLast }).catch(() => undefined);
      void this.move(this.waiting);
    }
  }

  updateBreakpoints(): void {
    if (this.report) {
      this.engine.ask("break", { lines: this.display.breakpoints() }).catch(() => undefined);
    }
  }

  /** Fetches the stores again, until the windows have stopped moving. */
  async lookAgain(): Promise<void> {
    if (this.isLooking) {
      return;
    }
    this.isLooking = true;
    try {
      let seen = "";
      while (this.report && !this.moving && seen !== JSON.stringify(this.display.windows(false))) {
        seen = JSON.stringify(this.display.windows(false));
        await this.look(false);
      }
    } finally {
      this.isLooking = false;
    }
  }

  private async makeMoves(): Promise<void> {
    try {
      for (let move = this.takeQueued(); move; move = this.takeQueued()) {
        await this.makeMove(move);
      }
    } catch (error) {
      this.report = undefined;
      this.display.showLoss(error instanceof Error && !(error instanceof Abandoned) ? error : undefined);
    } finally {
      this.moving = undefined;
      this.isStopping = false;
    }
  }

  private takeQueued(): Move | undefined {
    const move = this.queued;
    this.queued = undefined;
    return move;
  }

  private async makeMove(move: Move): Promise<void> {
    this.waiting = undefined;
    let report = this.report ?? (await this.start());
    if (report.stop === "unparsed") {
      this.display.showStop(report, move, 0);
      return;
    }
    let left = move;
    do {
      const before = report.steps;
      report = await this.slice(left);
      left = rest(left, report.steps - before);
      if (report.stop === "unfinished") {
        this.display.showProgress(report);
      }
    } while (report.stop === "unfinished" && !this.isStopping && !this.queued);
    this.report = report;
    this.waiting = report.stop === "input" ? left : undefined;
    await this.look(true);
    this.display.showStop(report, move, this.milliseconds);
  }

  private async start(): Promise<Report> {
    const { launch, input } = this.display.recipe();
    this.furthest = 0;
    this.milliseconds = 0;
    this.display.showStart();
    const report = await this.engine.ask("start", launch);
    if (report.stop !== "unparsed") {
      this.report = report;
      this.updateBreakpoints();
      await this.engine.ask("give", { text: input, isLast: input !== "" });
    }
    return report;
  }

  private async slice(move: Move): Promise<Report> {
    const start = performance.now();
    const report = await this.engine.ask("move", move);
    if (report.steps > this.furthest) {
      this.furthest = report.steps;
      this.milliseconds += performance.now() - start;
    }
    return report;
  }

  private async look(hasMoved: boolean): Promise<void> {
    this.display.showSight(await this.engine.ask("look", this.display.windows(hasMoved)), hasMoved);
  }
}
