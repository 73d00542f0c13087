// The project that is being worked on: its editor, its input and its settings, and where it is kept.

import { openLintPanel } from "@codemirror/lint";
import { Analyser } from "./analysis";
import { Console } from "./console";
import { byId, counted, download, notify, onClick } from "./dom";
import { keep, recall } from "./drafts";
import { createEditor, replaceText, TOO_LONG } from "./editor";
import type { Engine } from "./engine";
import { fromFragment } from "./link";
import { marks } from "./marks";
import { DEFAULTS, isSeed, isStackSize, LARGEST_STACK, LONGEST_TEXT, sizeOf, type Project } from "./project";
import type { Finding, Language } from "./protocol";
import { Reference } from "./reference";
import { copyAnswer, copyLink } from "./sharing";

/** The build fills this with the text of each example, by its file's name. */
declare const EXAMPLES: Record<string, string>;

const FIRST_EXAMPLE = "triangle.num";
const KEEP_AFTER_MILLISECONDS = 300;

export class Workspace {
  private readonly language = byId("language", HTMLSelectElement);
  private readonly example = byId("example", HTMLSelectElement);
  private readonly input = byId("input", HTMLTextAreaElement);
  private readonly quirks = byId("quirks", HTMLInputElement);
  private readonly strict = byId("strict", HTMLInputElement);
  private readonly seed = byId("seed", HTMLInputElement);
  private readonly stackSize = byId("stack-size", HTMLInputElement);
  private readonly reference = new Reference();
  private readonly analyser;
  private readonly editor;
  private readonly console: Console;
  /** The link that the project has come from, or nothing if it is the visitor's own. */
  private fragment = "";
  private keeping: number | undefined;
  private fileName = "";

  constructor(
    private readonly engine: Engine,
    private readonly languages: Language[],
  ) {
    this.analyser = new Analyser(engine, (findings) => this.showFindings(findings));
    this.editor = createEditor([this.analyser.extension(), marks(() => this.console.updateBreakpoints())], () =>
      this.noteChange(),
    );
    this.console = new Console(this.editor, () => this.project());
    this.language.append(...languages.map(({ title, name }) => new Option(title, name)));
    this.listenToSettings();
    this.listenToButtons();
    window.addEventListener("hashchange", () => void this.open());
    window.addEventListener("pagehide", () => this.keepNow());
  }

  /** Opens what the address names. That runs nothing. */
  async open(): Promise<void> {
    this.keepNow();
    const names = this.languages.map(({ name }) => name);
    const { hash } = location;
    const shared = hash === "" ? undefined : (recall(hash, names) ?? (await fromFragment(hash, names)));
    notify(typeof shared === "string" ? shared : "");
    this.setFragment(typeof shared === "object" ? hash : "");
    this.load(
      (typeof shared === "object" ? shared : recall("", names)) ??
        this.projectOf(FIRST_EXAMPLE, EXAMPLES[FIRST_EXAMPLE] ?? ""),
    );
    // Only a change is kept, so that looking at a page never replaces a draft.
    clearTimeout(this.keeping);
    this.keeping = undefined;
  }

  private listenToSettings(): void {
    this.language.addEventListener("change", () => this.changeLanguage());
    this.example.addEventListener("change", () =>
      this.loadFile(this.example.value, EXAMPLES[this.example.value] ?? ""),
    );
    this.quirks.addEventListener("change", () => this.showLanguage());
    for (const field of [this.input, this.quirks, this.strict, this.seed, this.stackSize]) {
      field.addEventListener("input", () => this.noteChange());
    }
    this.input.addEventListener("paste", (event) => {
      const kept = this.input.value.length - (this.input.selectionEnd - this.input.selectionStart);
      if (kept + (event.clipboardData?.getData("text").length ?? 0) > LONGEST_TEXT) {
        event.preventDefault();
        notify(TOO_LONG);
      }
    });
    this.input.maxLength = LONGEST_TEXT;
    this.seed.addEventListener("change", () =>
      notify(isSeed(this.seed.value) ? "" : "The seed must be a whole number below 2^64, so it is ignored."),
    );
    this.stackSize.addEventListener("change", () => {
      const advice = `The stack's size must be a whole number up to ${LARGEST_STACK.toLocaleString("en")}, so it is ignored.`;
      notify(isStackSize(this.stackSize.valueAsNumber) ? "" : advice);
    });
    const names = byId("names", HTMLInputElement);
    names.addEventListener("change", () => {
      this.analyser.showsNames = names.checked;
      void this.analyser.refresh(this.editor);
    });
  }

  private listenToButtons(): void {
    const file = byId("file", HTMLInputElement);
    file.addEventListener("change", () => void this.openFile(file.files?.[0]).finally(() => (file.value = "")));
    onClick("open", () => file.click());
    onClick("save", () => download(this.saveName(), this.project().source));
    onClick("share", () => copyLink(this.project()));
    onClick("golf", () => copyAnswer(this.project(), this.chosenLanguage()?.title ?? ""));
    onClick("findings", () => void openLintPanel(this.editor));
    onClick("close-notice", () => notify(""));
    onClick("own-draft", () => {
      history.pushState(null, "", location.pathname + location.search);
      return this.open();
    });
    onClick("adopt", () => {
      history.pushState(null, "", location.pathname + location.search);
      this.setFragment("");
      this.noteChange();
    });
  }

  private project(): Project {
    return {
      language: this.language.value,
      source: this.editor.state.doc.toString(),
      input: this.input.value,
      quirks: this.quirks.checked,
      strict: this.strict.checked,
      seed: isSeed(this.seed.value) ? this.seed.value : DEFAULTS.seed,
      stackSize: isStackSize(this.stackSize.valueAsNumber) ? this.stackSize.valueAsNumber : DEFAULTS.stackSize,
    };
  }

  private load(project: Project): void {
    this.language.value = project.language;
    this.input.value = project.input;
    this.quirks.checked = project.quirks;
    this.strict.checked = project.strict;
    this.seed.value = project.seed;
    this.stackSize.value = String(project.stackSize);
    this.fileName = "";
    replaceText(this.editor, project.source);
    this.showLanguage();
    this.noteChange();
    void this.console.reset();
  }

  private projectOf(name: string, source: string): Project {
    const named = this.languages.find(({ extension }) => name.toLowerCase().endsWith(`.${extension}`));
    return { ...DEFAULTS, language: named?.name ?? this.language.value, source };
  }

  private loadFile(name: string, source: string): void {
    this.load(this.projectOf(name, source));
    this.fileName = name;
  }

  private async openFile(file: File | undefined): Promise<void> {
    if (!file) {
      return;
    }
    // A file in UTF-16 has two bytes for each unit.
    const bytes = file.size > 2 * LONGEST_TEXT + 2 ? undefined : Array.from(new Uint8Array(await file.arrayBuffer()));
    const source = bytes && (await this.engine.ask("decode", { bytes }));
    if (source === undefined || source.length > LONGEST_TEXT) {
      notify(TOO_LONG);
    } else {
      this.loadFile(file.name, source);
    }
  }

  private saveName(): string {
    const ending = `.${this.chosenLanguage()?.extension ?? "txt"}`;
    return this.fileName.toLowerCase().endsWith(ending) ? this.fileName : `program${ending}`;
  }

  private chosenLanguage(): Language | undefined {
    return this.languages.find(({ name }) => name === this.language.value);
  }

  private exampleNames(): string[] {
    return Object.keys(EXAMPLES).filter((name) => name.endsWith(`.${this.chosenLanguage()?.extension ?? ""}`));
  }

  /** An example gives way to one in the new language, and the visitor's own source stays. */
  private changeLanguage(): void {
    const { source } = this.project();
    const greeting = this.exampleNames().find((name) => name.startsWith("hello."));
    if (greeting && Object.values(EXAMPLES).includes(source)) {
      this.loadFile(greeting, EXAMPLES[greeting] ?? "");
    } else {
      this.showLanguage();
      this.noteChange();
    }
  }

  private showLanguage(): void {
    const heading = new Option("Examples…", "");
    heading.disabled = true;
    this.example.replaceChildren(heading, ...this.exampleNames().map((name) => new Option(name, name)));
    this.reference.show(this.chosenLanguage()?.instructions ?? []);
    this.analyser.setDialect(this.editor, { language: this.language.value, quirks: this.quirks.checked });
    this.showSource();
  }

  private showSource(): void {
    const { source } = this.project();
    const { bytes, characters } = sizeOf(source);
    byId("size", HTMLElement).textContent = `${counted(bytes, "byte")} · ${counted(characters, "character")}`;
    this.example.value = this.exampleNames().find((name) => EXAMPLES[name] === source) ?? "";
  }

  private showFindings(findings: Finding[]): void {
    const errors = findings.filter(({ isError }) => isError).length;
    const counts = [
      errors && counted(errors, "error"),
      findings.length - errors && counted(findings.length - errors, "warning"),
    ];
    const button = byId("findings", HTMLElement);
    button.textContent = counts.filter(Boolean).join(", ");
    button.hidden = findings.length === 0;
  }

  private setFragment(fragment: string): void {
    this.fragment = fragment;
    byId("shared", HTMLElement).hidden = fragment === "";
  }

  private noteChange(): void {
    this.showSource();
    void this.console.discard();
    clearTimeout(this.keeping);
    this.keeping = setTimeout(() => this.keepNow(), KEEP_AFTER_MILLISECONDS);
  }

  private keepNow(): void {
    if (this.keeping !== undefined && !keep(this.project(), this.fragment)) {
      notify("This browser will not keep your draft. Save the file before you leave.");
    }
    clearTimeout(this.keeping);
    this.keeping = undefined;
  }
}
