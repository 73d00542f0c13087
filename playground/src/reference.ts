// The searchable list of a language's instructions.

import { byId, element, withCode } from "./dom";
import type { Instruction } from "./protocol";

export class Reference {
  private readonly search = byId("search", HTMLInputElement);
  private instructions: Instruction[] = [];

  constructor() {
    this.search.addEventListener("input", () => this.draw());
  }

  show(instructions: Instruction[]): void {
    this.instructions = instructions;
    this.draw();
  }

  /** An instruction with just that code or name comes first. */
  private draw(): void {
    const typed = this.search.value.trim();
    const words = typed.toLowerCase().split(/\s+/);
    const matches = ({ form, name, description }: Instruction): boolean =>
      words.every((word) => `${form} ${name} ${description}`.toLowerCase().includes(word));
    const rank = ({ code, name }: Instruction): number => (typed !== "" && [code, name].includes(typed) ? 0 : 1);
    const found = this.instructions.filter(matches).sort((a, b) => rank(a) - rank(b));
    const rows = found.map(({ form, name, effect, description }) => {
      const heading = [element("code", "form", form), element("strong", "", name), element("code", "effect", effect)];
      return element("li", "", ...heading, element("p", "", ...withCode(description)));
    });
    byId("instructions", HTMLElement).replaceChildren(
      ...(rows.length > 0 ? rows : [element("li", "empty", "No instruction matches.")]),
    );
  }
}
