// Draws each store as a row of cells. Only a window of it is ever fetched, so a million values cost no more than ten.

import { byId, counted, element } from "./dom";
import type { Cell, Store, Windows } from "./protocol";

const CELL_PIXELS = 84;
const FEWEST_CELLS = 4;

export interface Actions {
  goToWriter(store: string, cell: Cell): void;
  lookAgain(): void;
}

interface Row {
  root: HTMLElement;
  size: HTMLElement;
  cells: HTMLElement;
  slider: HTMLInputElement;
}

/** What a cell's place in its store is called, if it has a name. */
function landmark(store: Store, cell: Cell): string {
  if (cell.hasCursor) {
    return store.name === "tape" ? "head" : "DSI";
  }
  const isLast = Number(cell.index) === store.count - 1;
  return store.name === "stack" && isLast ? "top" : store.name === "queue" && cell.index === "0" ? "front" : "";
}

/** A value that was outside the earlier window may have changed unseen. */
function hasChanged(cell: Cell, before: Store | undefined): boolean {
  const old = before?.cells.find(({ index }) => index === cell.index);
  if (old || !before) {
    return old !== undefined && old.text !== cell.text;
  }
  return before.isWhole || (before.name !== "variables" && Number(cell.index) >= before.count);
}

export class Pictures {
  private readonly root = byId("stores", HTMLElement);
  private rows = new Map<string, Row>();
  private scrolled: Record<string, number> = {};
  private earlier: Store[] = [];
  private latest: Store[] = [];

  constructor(private readonly actions: Actions) {}

  clear(): void {
    this.root.replaceChildren();
    this.rows.clear();
    this.latest = [];
  }

  /** After a move, each window follows the action again. */
  windows(hasMoved: boolean): Windows {
    if (hasMoved) {
      this.scrolled = {};
    }
    return {
      width: Math.max(FEWEST_CELLS, Math.floor(this.root.clientWidth / CELL_PIXELS) - 1),
      scrolled: this.scrolled,
    };
  }

  draw(stores: Store[], hasMoved: boolean): void {
    if (hasMoved) {
      this.earlier = this.latest;
    }
    this.latest = stores;
    const hadFocus = document.activeElement?.classList.contains("cell");
    stores.forEach((store) => this.drawStore(store));
    if (hadFocus) {
      byId("step", HTMLElement).focus({ preventScroll: true });
    }
  }

  private drawStore(store: Store): void {
    const row = this.rows.get(store.name) ?? this.addRow(store.name);
    const before = this.earlier.find(({ name }) => name === store.name);
    const cells = store.cells.map((cell) => this.drawCell(store, cell, hasChanged(cell, before)));
    row.cells.replaceChildren(
      ...(cells.length > 0 ? cells : [element("span", "empty", store.name === "variables" ? "none" : "empty")]),
    );
    row.size.textContent = store.isWhole ? "" : counted(store.count, "value");
    row.slider.hidden = store.isWhole;
    row.slider.max = String(store.count - store.cells.length);
    if (store.skipped !== null && !(store.name in this.scrolled)) {
      row.slider.value = String(store.skipped);
    }
  }

  private drawCell(store: Store, cell: Cell, isChanged: boolean): HTMLElement {
    const role = landmark(store, cell);
    const label =
      store.name === "register"
        ? cell.name
        : store.name === "variables"
          ? cell.name.replace("variable ", "")
          : cell.index;
    const button = element(
      "button",
      "cell",
      element("span", "value", cell.text),
      element("span", "label", [label, role].join(" ")),
    );
    button.classList.toggle("changed", isChanged);
    button.classList.toggle("landmark", role !== "");
    button.title = `${cell.name} = ${cell.text}${isChanged ? ", just changed" : ""}. Go back to the instruction that wrote it.`;
    button.addEventListener("click", () => this.actions.goToWriter(store.name, cell));
    return button;
  }

  private addRow(name: string): Row {
    const size = element("span", "size");
    const cells = element("div", "cells");
    const slider = element("input", "");
    slider.type = "range";
    slider.ariaLabel = `Scroll through the ${name}`;
    slider.addEventListener("input", () => {
      this.scrolled[name] = slider.valueAsNumber;
      this.actions.lookAgain();
    });
    const row = {
      root: element("div", `store ${name}`, element("h3", "", name, size), cells, slider),
      size,
      cells,
      slider,
    };
    this.root.append(row.root);
    this.rows.set(name, row);
    return row;
  }
}
