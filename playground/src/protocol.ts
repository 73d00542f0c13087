// The requests that the engine answers, and its replies. Offsets count the units of UTF-16.

export interface Span {
  from: number;
  to: number;
}

export interface Instruction {
  code: string;
  form: string;
  name: string;
  effect: string;
  /** It marks code with backticks. */
  description: string;
}

export interface Language {
  name: string;
  title: string;
  extension: string;
  instructions: Instruction[];
}

export interface Finding extends Span {
  isError: boolean;
  message: string;
  fix: string | null;
}

export interface Gloss extends Span {
  title: string;
  instruction: Instruction;
}

/** A place in the source, with the instruction that is there, if one is. */
export type Site = Span & Partial<Gloss> & { line: number; column: number };

export interface Launch {
  language: string;
  source: string;
  quirks: boolean;
  strict: boolean;
  seed: string;
  stackSize: number;
  clock: number;
  maxMemory: number;
  maxOutput: number;
}

export type Move =
  | { motion: "run" | "continue" | "reverseContinue" }
  | { motion: "step"; steps: number }
  | { motion: "goto"; step: number }
  | { motion: "backToWriter"; store: string; index: string };

export interface Ending {
  status: number;
  message?: string;
  limit?: "memory" | "output" | null;
  site?: Site | null;
  /** What the original implementation would print for the error. */
  echo?: string | null;
}

export interface Report {
  stop: "arrived" | "unfinished" | "input" | "breakpoint" | "writer" | "ended" | "unparsed";
  steps: number;
  outputLength: number;
  ending: Ending | null;
}

export interface Cell {
  index: string;
  name: string;
  text: string;
  hasCursor: boolean;
}

export interface Store {
  name: string;
  count: number;
  /** How many values lie before the cells, if that is known. */
  skipped: number | null;
  isWhole: boolean;
  cells: Cell[];
}

export interface Windows {
  width: number;
  scrolled: Record<string, number>;
}

export interface Sight {
  next: Site | null;
  stores: Store[];
}

/** The fields of each kind of request, and its reply. */
export interface Requests {
  languages: [object, Language[]];
  decode: [{ bytes: number[] }, string];
  analyse: [{ language: string; text: string; quirks: boolean }, Finding[]];
  decorate: [Span, { tokens: (Span & { kind: string })[]; hints: (Span & { title: string })[] }];
  hover: [{ offset: number }, Gloss | null];
  complete: [{ offset: number }, (Span & { text: string; instruction: Instruction })[]];
  start: [Launch, Report];
  give: [{ text: string; isLast: boolean }, null];
  break: [{ lines: number[] }, null];
  move: [Move, Report];
  look: [Windows, Sight];
}

/** The worker answers requests in order. */
export type WorkerMessage = { result: unknown } | { error: string } | { output: Uint8Array };
