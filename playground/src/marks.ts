// What a run adds to the editor: breakpoints in the gutter, and a mark on the instruction that is next or has failed.

import { RangeSet, StateEffect, StateField, type EditorState, type Extension } from "@codemirror/state";
import { Decoration, EditorView, gutter, GutterMarker, keymap, type DecorationSet } from "@codemirror/view";
import { element } from "./dom";
import type { Span } from "./protocol";

class Dot extends GutterMarker {
  override toDOM(): Node {
    return element("span", "breakpoint");
  }
}

const DOT = new Dot();
const toggle = StateEffect.define<number>();
const mark = StateEffect.define<DecorationSet>();
export const clearBreakpoints = StateEffect.define();

const breakpoints = StateField.define<RangeSet<GutterMarker>>({
  create: () => RangeSet.of<GutterMarker>([]),
  update(before, { changes, effects, newDoc }) {
    const moved = effects.some((effect) => effect.is(clearBreakpoints)) ? [] : offsets(before.map(changes));
    // An edit may have joined two lines.
    const starts = new Set(moved.map((offset) => newDoc.lineAt(offset).from));
    for (const { value } of effects.filter((effect) => effect.is(toggle))) {
      if (!starts.delete(value)) {
        starts.add(value);
      }
    }
    return RangeSet.of(
      [...starts].map((start) => DOT.range(start)),
      true,
    );
  },
});

const marked = StateField.define<DecorationSet>({
  create: () => Decoration.none,
  update: (set, { effects, docChanged }) =>
    effects.find((effect) => effect.is(mark))?.value ?? (docChanged ? Decoration.none : set),
  provide: (field) => EditorView.decorations.from(field),
});

function offsets(set: RangeSet<GutterMarker>): number[] {
  const found = [];
  const cursor = set.iter();
  while (cursor.value) {
    found.push(cursor.from);
    cursor.next();
  }
  return found;
}

export function breakpointLines(state: EditorState): number[] {
  return offsets(state.field(breakpoints)).map((offset) => state.doc.lineAt(offset).number);
}

export function toggleBreakpoint(view: EditorView, offset = view.state.selection.main.head): boolean {
  const line = view.state.doc.lineAt(offset);
  const verb = breakpointLines(view.state).includes(line.number) ? "Removed the" : "Set a";
  view.dispatch({
    effects: [toggle.of(line.from), EditorView.announce.of(`${verb} breakpoint on line ${line.number}`)],
  });
  return true;
}

/** The editor scrolls to the mark, but the page does not, which on a phone would move the buttons away. */
export function markSite(view: EditorView, site: Span | null | undefined, kind: "next" | "failed" = "next"): void {
  if (!site || site.to > view.state.doc.length) {
    view.dispatch({ effects: mark.of(Decoration.none) });
    return;
  }
  const line = Decoration.line({ class: `line-${kind}` }).range(view.state.doc.lineAt(site.from).from);
  const word = site.to > site.from ? [Decoration.mark({ class: `site-${kind}` }).range(site.from, site.to)] : [];
  view.dispatch({ effects: mark.of(Decoration.set([line, ...word], true)) });
  const scroller = view.scrollDOM;
  const block = view.lineBlockAt(site.from);
  // A long line is wrapped into many.
  const top = block.top + (block.height * (site.from - block.from)) / Math.max(1, block.length);
  if (top < scroller.scrollTop || top + 2 * view.defaultLineHeight > scroller.scrollTop + scroller.clientHeight) {
    scroller.scrollTop = top - scroller.clientHeight / 2;
  }
}

export function marks(onToggle: () => void): Extension {
  return [
    breakpoints,
    marked,
    keymap.of([{ key: "F9", run: (view) => toggleBreakpoint(view) }]),
    gutter({
      class: "breakpoints",
      markers: (view) => view.state.field(breakpoints),
      renderEmptyElements: true,
      domEventHandlers: { click: (view, line) => toggleBreakpoint(view, line.from) },
    }),
    EditorView.updateListener.of(({ transactions }) => {
      if (transactions.some(({ effects }) => effects.some((effect) => effect.is(toggle)))) {
        onToggle();
      }
    }),
  ];
}
