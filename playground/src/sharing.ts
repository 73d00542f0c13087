// Copies a link, or an answer for a golfing site.

import { byId, counted, notify } from "./dom";
import { toFragment } from "./link";
import { sizeOf, type Project } from "./project";

/** Browsers refuse longer addresses. */
const LONGEST_LINK = 2_000_000;

async function linkTo(project: Project): Promise<string | undefined> {
  const link = new URL(await toFragment(project), location.href).href;
  if (link.length > LONGEST_LINK) {
    notify("This program and its input are too large for a link. Save the file instead.");
    return undefined;
  }
  return link;
}

/** A page that is not served securely has no clipboard, and then shows the text to be copied by hand. */
async function copy(text: string, confirmation: string): Promise<void> {
  try {
    await navigator.clipboard.writeText(text);
    notify(confirmation);
  } catch {
    const field = byId("copy-text", HTMLTextAreaElement);
    field.value = text;
    byId("copy-dialog", HTMLDialogElement).showModal();
    field.select();
  }
}

export async function copyLink(project: Project): Promise<void> {
  const link = await linkTo(project);
  if (link) {
    await copy(link, "The link is on the clipboard.");
  }
}

export async function copyAnswer(project: Project, title: string): Promise<void> {
  const link = await linkTo(project);
  if (link) {
    const { source, quirks, strict } = project;
    const longestRun = (source.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 2);
    const fence = "`".repeat(longestRun + 1);
    const flags = [quirks && " `--quirks`", strict && " `--strict`"].filter(Boolean).join("");
    // The sites' leaderboards take the last number in the heading, and no commas.
    const heading = `# ${title}${flags}, ${counted(sizeOf(source).bytes, "byte").replaceAll(",", "")}`;
    const code = source.endsWith("\n") ? source : `${source}\n`;
    await copy(
      `${heading}\n\n${fence}\n${code}${fence}\n\n[Try it online!](${link})\n`,
      "The answer is on the clipboard.",
    );
  }
}
