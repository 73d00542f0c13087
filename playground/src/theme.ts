// The theme follows the system's until the visitor chooses one.

import { onClick } from "./dom";

const KEY = "esojit.theme";

export function setUpTheme(): void {
  const { style } = document.documentElement;
  try {
    style.colorScheme = localStorage.getItem(KEY) ?? "";
  } catch {
    // Without storage, the choice lasts until the page is left.
  }
  onClick("theme", () => {
    const isDark = style.colorScheme
      ? style.colorScheme === "dark"
      : matchMedia("(prefers-color-scheme: dark)").matches;
    style.colorScheme = isDark ? "light" : "dark";
    try {
      localStorage.setItem(KEY, style.colorScheme);
    } catch {
      // The same holds here.
    }
  });
}
