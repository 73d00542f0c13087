// Puts the editor together.

import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { lintKeymap } from "@codemirror/lint";
import { EditorState, type Extension } from "@codemirror/state";
import { drawSelection, EditorView, highlightSpecialChars, keymap, lineNumbers } from "@codemirror/view";
import { byId, counted, notify } from "./dom";
import { clearBreakpoints, toggleBreakpoint } from "./marks";
import { LONGEST_TEXT } from "./project";

export const TOO_LONG = `That is too long for the playground, which takes ${counted(LONGEST_TEXT, "character")}. The esojit command takes 64 MiB.`;

const refuseHugeText = EditorState.transactionFilter.of((transaction) => {
  if (transaction.changes.newLength <= LONGEST_TEXT) {
    return transaction;
  }
  notify(TOO_LONG);
  return [];
});

/** Tab is left to the browser, so that the keyboard can leave the editor. */
export function createEditor(extensions: Extension[], onEdit: () => void): EditorView {
  return new EditorView({
    parent: byId("editor", HTMLElement),
    extensions: [
      extensions,
      refuseHugeText,
      history(),
      drawSelection(),
      highlightSpecialChars(),
      lineNumbers({ domEventHandlers: { click: (view, line) => toggleBreakpoint(view, line.from) } }),
      // The page runs the program for this key, and the editor would add a line.
      keymap.of([{ key: "Mod-Enter", run: () => true }, ...defaultKeymap, ...historyKeymap, ...lintKeymap]),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": "Source", tabindex: "0" }),
      EditorView.updateListener.of(({ docChanged }) => {
        if (docChanged) {
          onEdit();
        }
      }),
    ],
  });
}

/** It can be undone like any other edit. */
export function replaceText(view: EditorView, text: string): void {
  const changes = { from: 0, to: view.state.doc.length, insert: text };
  view.dispatch({ changes, selection: { anchor: 0 }, effects: clearBreakpoints.of(null) });
  view.scrollDOM.scrollTop = 0;
}
