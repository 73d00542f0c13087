// Shows the engine's analysis in the editor: colours, names, findings, hover and completion.

import { autocompletion, type CompletionContext, type CompletionResult } from "@codemirror/autocomplete";
import { setDiagnostics, type Diagnostic } from "@codemirror/lint";
import { StateEffect, StateField, type Extension, type Range, type Text } from "@codemirror/state";
import { Decoration, EditorView, hoverTooltip, WidgetType, type DecorationSet, type Tooltip } from "@codemirror/view";
import { element, withCode } from "./dom";
import type { Engine } from "./engine";
import type { Finding } from "./protocol";

export interface Dialect {
  language: string;
  quirks: boolean;
}

const decorate = StateEffect.define<DecorationSet>();

const decorations = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (set, { effects, changes }) => effects.find((effect) => effect.is(decorate))?.value ?? set.map(changes),
  provide: (field) => EditorView.decorations.from(field),
});

class Hint extends WidgetType {
  constructor(private readonly title: string) {
    super();
  }

  override eq(other: Hint): boolean {
    return other.title === this.title;
  }

  /** The name is drawn by the style sheet, so that it is never copied or read out as part of the source. */
  toDOM(): HTMLElement {
    const hint = element("span", "hint");
    hint.dataset.title = this.title;
    hint.ariaHidden = "true";
    return hint;
  }
}

function toDiagnostic({ from, to, isError, message, fix }: Finding): Diagnostic {
  const apply = (view: EditorView, start: number, end: number): void =>
    view.dispatch({ changes: { from: start, to: end, insert: fix ?? "" } });
  return {
    from,
    to,
    message,
    severity: isError ? "error" : "warning",
    renderMessage: () => element("span", "", ...withCode(message)),
    actions: fix === null ? [] : [{ name: `Replace with ${fix}`, apply }],
  };
}

export class Analyser {
  showsNames = true;
  private dialect: Dialect | undefined;
  /** The text that the engine has been given last. */
  private analysed: Text | undefined;
  private isBusy = false;
  private isStale = false;

  constructor(
    private readonly engine: Engine,
    private readonly onFindings: (findings: Finding[]) => void,
  ) {}

  extension(): Extension {
    return [
      decorations,
      EditorView.updateListener.of(({ docChanged, viewportChanged, view }) => {
        if (docChanged || viewportChanged) {
          void this.refresh(view);
        }
      }),
      hoverTooltip((view, offset) => this.hover(view, offset)),
      // Letters are code or text in some of the languages, so completion waits to be asked for.
      autocompletion({ activateOnTyping: false, icons: false, override: [(context) => this.complete(context)] }),
    ];
  }

  setDialect(view: EditorView, dialect: Dialect): void {
    this.dialect = dialect;
    this.analysed = undefined;
    void this.refresh(view);
  }

  /** Changes that come while the engine is busy are taken together. */
  async refresh(view: EditorView): Promise<void> {
    this.isStale = true;
    if (this.isBusy) {
      return;
    }
    this.isBusy = true;
    try {
      while (this.isStale) {
        this.isStale = false;
        await this.analyse(view);
        await this.decorate(view);
      }
    } finally {
      this.isBusy = false;
    }
  }

  private async analyse(view: EditorView): Promise<void> {
    const text = view.state.doc;
    if (this.dialect && this.analysed !== text) {
      this.analysed = text;
      const findings = await this.engine.ask("analyse", { ...this.dialect, text: text.toString() });
      if (view.state.doc === text) {
        view.dispatch(setDiagnostics(view.state, findings.map(toDiagnostic)));
        this.onFindings(findings);
      }
    }
  }

  private async decorate(view: EditorView): Promise<void> {
    const text = view.state.doc;
    if (this.analysed !== text) {
      return;
    }
    const ranges: Range<Decoration>[] = [];
    for (const visible of view.visibleRanges) {
      const { tokens, hints } = await this.engine.ask("decorate", visible);
      ranges.push(...tokens.map(({ from, to, kind }) => Decoration.mark({ class: `token-${kind}` }).range(from, to)));
      const shown = this.showsNames ? hints : [];
      ranges.push(...shown.map(({ to, title }) => Decoration.widget({ widget: new Hint(title), side: 1 }).range(to)));
    }
    if (view.state.doc === text) {
      view.dispatch({ effects: decorate.of(Decoration.set(ranges, true)) });
    }
  }

  private async hover(view: EditorView, offset: number): Promise<Tooltip | null> {
    await this.analyse(view);
    const gloss = await this.engine.ask("hover", { offset });
    if (!gloss) {
      return null;
    }
    const { effect, description } = gloss.instruction;
    const heading = element("div", "", element("strong", "", gloss.title), " ", element("code", "", effect));
    return {
      pos: gloss.from,
      end: gloss.to,
      create: () => ({ dom: element("div", "gloss", heading, ...withCode(description)) }),
    };
  }

  private async complete({ view, pos }: CompletionContext): Promise<CompletionResult | null> {
    await (view && this.analyse(view));
    const completions = await this.engine.ask("complete", { offset: pos });
    const options = completions.map(({ text, instruction }) => ({
      label: instruction.name,
      detail: `${instruction.form}  ${instruction.effect}`,
      apply: text,
    }));
    return completions[0] ? { from: completions[0].from, options } : null;
  }
}
