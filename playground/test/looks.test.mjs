// Takes a picture of each state in both themes and at both widths, and checks each for accessibility.

import assert from "node:assert/strict";
import { after, test } from "node:test";
import axe from "axe-core";
import { has, link, reaches, shows, startSite } from "./support.mjs";

const site = await startSite();
after(site.close);

const SQUARES = `x\\ Prints some squares, and keeps each in every store.
7 w
  $ $ *
  ^ ^ xV
  $ Q  $ xT x>
  $ r + R
  $ o 48* O
  % d
:
`;

const STATES = {
  new: ["", async () => {}],
  finished: ["", (page) => page.click("#run").then(() => reaches(page, "finished"))],
  running: [
    link("numlang", '"Thinking…" 1 30 1 ;'),
    (page) => page.click("#run").then(() => has(page, "#output", "Thinking…")),
  ],
  asking: [link("numlang", '"How many? " ^ 50 | ;'), (page) => page.click("#run").then(() => reaches(page, "input"))],
  failed: [
    link("numlang", "3 50 0 &\n  |0 15 % |\n;"),
    async (page) => {
      await page.getByText("Instructions", { exact: true }).click();
      await page.getByText("Settings").click();
      await page.click("#run");
      await reaches(page, "failed");
    },
  ],
  paused: [
    link("mcl", SQUARES),
    async (page) => {
      await page.click("#adopt");
      await page.click("#run");
      await reaches(page, "finished");
      await page.locator(".cm-lineNumbers .cm-gutterElement").getByText("7", { exact: true }).click();
      for (const output of ["49 36 25 16 9 4 ", "49 36 25 16 9 ", "49 36 25 16 "]) {
        await page.click("#reverse-continue");
        await has(page, "#output", output);
      }
      await shows(page, "#status", "Breakpoint");
    },
  ],
  warning: ["#v1.oops", (page) => shows(page, "#notice", "damaged")],
};

const LOOKS = [
  ["wide", "light", { width: 1280, height: 800 }],
  ["wide", "dark", { width: 1280, height: 800 }],
  ["phone", "light", { width: 375, height: 740 }],
];

for (const [state, [fragment, act]] of Object.entries(STATES)) {
  test(`the page looks right when it is ${state}`, async (context) => {
    const page = await site.open(context, fragment);
    await page.locator(".hint").first().waitFor({ state: "attached" });
    await act(page);
    await page.evaluate(axe.source);
    for (const [size, colorScheme, viewport] of LOOKS) {
      await page.emulateMedia({ colorScheme });
      await page.setViewportSize(viewport);
      const { violations } = await page.evaluate(() => window.axe.run());
      await page.screenshot({
        path: `../target/screenshots/playground-${state}-${size}-${colorScheme}.png`,
        fullPage: true,
      });
      assert.deepEqual(
        violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
        [],
      );
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth), "the page is too wide");
    }
  });
}

test("the theme can be switched, and stays so", async (context) => {
  const page = await site.open(context, "", { colorScheme: "dark" });
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const dark = await background();
  await page.click("#theme");
  await page.reload();
  await reaches(page, "idle");
  assert.notEqual(await background(), dark);
});

test("the keyboard alone can set a breakpoint, run, step and find a writer", async (context) => {
  const page = await site.open(context, link("numlang", "6 7 *\n|"));
  const tabTo = async (selector) => {
    for (
      let presses = 0;
      !(await page.evaluate((own) => document.activeElement.matches(own), selector));
      presses += 1
    ) {
      assert.ok(presses < 60, `Tab never reaches ${selector}`);
      await page.keyboard.press("Tab");
    }
  };
  await tabTo(".cm-content");
  for (const key of ["Control+End", "F9", "Control+Enter"]) {
    await page.keyboard.press(key);
  }
  await shows(page, "#status", "Breakpoint at line 2");
  await tabTo(".cell");
  await page.keyboard.press("Enter");
  await shows(page, "#status", "written at line 1, column 5");
  await page.keyboard.press("Enter");
  await shows(page, "#status", "next: print");
});
