// Packs a project into a link's fragment. docs/playground.md defines the format, and every version of it must stay readable.

import { DEFAULTS, LONGEST_TEXT, toProject, type Project } from "./project";

const VERSION = 1;
/** JSON takes up to six bytes for a unit of each of the two texts. A short link could unpack to far more. */
const LONGEST_JSON = 12 * LONGEST_TEXT + 1000;
const DAMAGED = "This link is damaged, so its program cannot be shown. It may have been cut short.";

async function transform(bytes: BlobPart, stream: GenericTransformStream): Promise<Blob> {
  const reader = new Blob([bytes]).stream().pipeThrough<Uint8Array<ArrayBuffer>>(stream).getReader();
  const chunks: BlobPart[] = [];
  let length = 0;
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    chunks.push(next.value);
    length += next.value.length;
    if (length > LONGEST_JSON) {
      throw new Error("it is too large");
    }
  }
  return new Blob(chunks);
}

export async function toFragment(project: Project): Promise<string> {
  const defaults: Partial<Record<string, unknown>> = DEFAULTS;
  const fields = Object.entries(project).filter(([name, value]) => defaults[name] !== value);
  const packed = await transform(JSON.stringify(Object.fromEntries(fields)), new CompressionStream("deflate"));
  const binary = Array.from(new Uint8Array(await packed.arrayBuffer()), (byte) => String.fromCharCode(byte)).join("");
  return `#v${VERSION}.${btoa(binary).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

/** Returns the project, or else a message for the user. */
export async function fromFragment(fragment: string, languages: string[]): Promise<Project | string> {
  const [, version, payload = ""] = /^#v(\d+)\.(.*)$/.exec(fragment) ?? [];
  if (Number(version) !== VERSION) {
    return Number(version) > VERSION ? "This link was made by a newer playground than this one." : DAMAGED;
  }
  try {
    const packed = Uint8Array.from(atob(payload.replaceAll("-", "+").replaceAll("_", "/")), (byte) =>
      byte.charCodeAt(0),
    );
    const json = await (await transform(packed, new DecompressionStream("deflate"))).text();
    return toProject(JSON.parse(json), languages) ?? DAMAGED;
  } catch {
    return DAMAGED;
  }
}
