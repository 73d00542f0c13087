// Starts the page. One worker analyses the source and another runs it, so that neither waits for the other.

import { notify } from "./dom";
import { Abandoned, Engine } from "./engine";
import { setUpTheme } from "./theme";
import { Workspace } from "./workspace";

window.addEventListener("unhandledrejection", ({ reason }: { reason: unknown }) => {
  if (!(reason instanceof Abandoned)) {
    notify(`Something has gone wrong: ${reason instanceof Error ? reason.message : String(reason)}.`);
  }
});
setUpTheme();
const engine = new Engine();
void engine.ask("languages", {}).then(async (languages) => {
  await new Workspace(engine, languages).open();
  document.body.dataset.phase = "idle";
});
