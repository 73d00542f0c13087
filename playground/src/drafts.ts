// Keeps the visitor's work across reloads. Changes to a shared program are kept apart from the visitor's own draft.

import { toProject, type Project } from "./project";

const DRAFT = "esojit.draft.v1";
const SHARED = "esojit.shared.v1";

interface Kept {
  /** The link that the project came from, or nothing for the visitor's own draft. */
  fragment: string;
  project: unknown;
}

/** A browser may refuse any use of its storage, even a look at it. */
function place(fragment: string): [Storage, string] {
  return fragment === "" ? [localStorage, DRAFT] : [sessionStorage, SHARED];
}

/** Returns whether the browser has taken it. */
export function keep(project: Project, fragment: string): boolean {
  try {
    const [storage, key] = place(fragment);
    storage.setItem(key, JSON.stringify({ fragment, project } satisfies Kept));
    return true;
  } catch {
    return false;
  }
}

export function recall(fragment: string, languages: string[]): Project | undefined {
  try {
    const [storage, key] = place(fragment);
    const kept = JSON.parse(storage.getItem(key) ?? "null") as Kept | null;
    return kept?.fragment === fragment ? toProject(kept.project, languages) : undefined;
  } catch {
    return undefined;
  }
}
