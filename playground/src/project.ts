// What a link and a draft hold.

/** A source or an input may have this many units of UTF-16. */
export const LONGEST_TEXT = 2_000_000;
export const LARGEST_STACK = 100_000_000;

export interface Project {
  language: string;
  source: string;
  input: string;
  quirks: boolean;
  strict: boolean;
  /** It is in decimal. If it is empty, each run has another. */
  seed: string;
  stackSize: number;
}

/** Links leave out the fields that have these values, so the values can never change. */
export const DEFAULTS = { input: "", quirks: false, strict: false, seed: "", stackSize: 1000 };

export function isSeed(text: string): boolean {
  return /^\d{0,20}$/.test(text) && BigInt(text) < 2n ** 64n;
}

export function isStackSize(size: number): boolean {
  return Number.isInteger(size) && size >= 0 && size <= LARGEST_STACK;
}

/** Returns nothing unless the fields make a project in one of the languages. Unknown fields are ignored. */
export function toProject(fields: unknown, languages: string[]): Project | undefined {
  const all: Partial<Record<keyof Project, unknown>> = { ...DEFAULTS, ...(typeof fields === "object" ? fields : {}) };
  const { language, source, input, quirks, strict, seed, stackSize } = all;
  const isText = (text: unknown): text is string => typeof text === "string" && text.length <= LONGEST_TEXT;
  const hasTexts = isText(language) && languages.includes(language) && isText(source) && isText(input);
  const hasFlags = typeof quirks === "boolean" && typeof strict === "boolean";
  const hasNumbers = isText(seed) && isSeed(seed) && typeof stackSize === "number" && isStackSize(stackSize);
  return hasTexts && hasFlags && hasNumbers ? { language, source, input, quirks, strict, seed, stackSize } : undefined;
}

export function sizeOf(source: string): { bytes: number; characters: number } {
  const encoded = new TextEncoder().encode(source);
  const isContinuation = (byte: number): boolean => (byte & 0xc0) === 0x80;
  return {
    bytes: encoded.length,
    characters: encoded.reduce((count, byte) => count + (isContinuation(byte) ? 0 : 1), 0),
  };
}
