import assert from "node:assert/strict";
import { after, test } from "node:test";
import { has, link, reaches, saved, shows, startSite } from "./support.mjs";

const site = await startSite();
after(site.close);

async function run(context, ...project) {
  const page = await site.open(context, link(...project));
  await page.click("#run");
  return page;
}

function cells(page, store) {
  return page.locator(`.store.${store} .cell .value`).allTextContents();
}

test("the end shows the status, the steps and the time", async (context) => {
  const page = await run(context, "numlang", "^ ^ + | 5 62", { input: "40 2" });
  await has(page, "#output", "42\n");
  await shows(page, "#status", /Finished. status 5 · 6 steps · [\d.]+ m?s/);
});

test("the settings count", async (context) => {
  await shows(await run(context, "mcl", "+", { strict: true }), "#status", "Stack underflow");
  await shows(await run(context, "numlang", "1 2 3", { stackSize: 2 }), "#status", "Stack overflow");
  await has(await run(context, "nan", "x", { quirks: true }), "#output", "NaI\n");
  const page = await run(context, "numlang", "60 |", { seed: "18446744073709551615" });
  await shows(page, "#output", /\d/);
  const first = await page.textContent("#output");
  await page.click("#run");
  await reaches(page, "finished");
  await has(page, "#output", first);
});

test("an error marks its place", async (context) => {
  for (const [source, word, cause] of [
    ['"😀"\n1 0 %', "%", "line 2, column 5: Modulo by zero"],
    ["1 ? 2", "?", "line 1, column 3"],
  ]) {
    const page = await run(context, "numlang", source);
    await shows(page, "#status", cause);
    await has(page, ".site-failed", word);
  }
});

test("input is asked for when the program waits", async (context) => {
  const page = await run(context, "mcl", "88*uO i o I I O");
  await reaches(page, "input");
  await has(page, "#output", "A");
  await page.keyboard.type("12");
  await page.keyboard.press("Enter");
  await has(page, "#output", "A12");
  await page.click("#end-input");
  await has(page, "#output", "A12\n");
  await reaches(page, "finished");
});

test("Stop keeps the output, and the run can go on", async (context) => {
  const page = await run(context, "numlang", '"early" 1 30 1 ;');
  await has(page, "#output", "early");
  await page.click("#run");
  await shows(page, "#status", "Stopped");
  assert.equal(await page.textContent("#output"), "early");
});

test("Stop ends even a run whose single steps are very slow", async (context) => {
  const page = await run(context, "decimal", "111D 111D 118000000D 91D 300 111D 42D 5 91D 5 A 92D 01D 2 111D 92D");
  await has(page, "#output", "A");
  await page.click("#run");
  await shows(page, "#status", "Stopped");
  assert.equal(await page.textContent("#output"), "A");
  await page.selectOption("#example", "hello.dec");
  await page.click("#run");
  await has(page, "#output", "Hello, world!\n");
});

test("endless output and endless memory each get a message", async (context) => {
  const page = await run(context, "numlang", '1 30 "again\\n" 1 ;');
  await shows(page, "#status", "printed more than the 4 MiB");
  assert.equal((await saved(page, "#save-output")).bytes.length, 4 << 20);
  for (const source of ["1 w $ :", "1 w $ 99p* 1 xV u :"]) {
    const greedy = await run(context, "mcl", source);
    await shows(greedy, "#status", "more than the 256 MiB of memory");
    await greedy.click("#back");
    await shows(greedy, "#status", "Paused");
    await greedy.close();
  }
});

test("breakpoints, steps and the slider move the run and its output both ways", async (context) => {
  const page = await site.open(context, link("mcl", "3 w\n$ o\n$ Q $ xT x>\nd :"));
  await page.locator(".cm-lineNumbers .cm-gutterElement").getByText("4", { exact: true }).click();
  await page.click("#run");
  await shows(page, "#status", "Breakpoint at line 4, column 1");
  await page.click("#continue");
  await has(page, "#output", "32");
  await shows(page, "#position", "step 18 ");
  assert.deepEqual(
    [await cells(page, "queue"), await cells(page, "tape")],
    [
      ["3", "2"],
      ["3", "2", "0"],
    ],
  );
  await page.click("#step");
  await has(page, ".site-next", ":");
  assert.deepEqual(await page.locator(".cell.changed .value").allTextContents(), ["1"]);
  await page.click("#back");
  await has(page, ".site-next", "d");
  await page.click("#reverse-continue");
  await has(page, "#output", "3");
  await page.click("#to-end");
  await has(page, "#output", "321");
  await page.fill("#timeline", "3");
  await has(page, "#position", "step 3 of 29");
  await has(page, "#output", "");
  await page.selectOption("#speed", "30");
  await page.click("#play");
  await shows(page, "#status", "Breakpoint");
  await has(page, "#output", "3");
});

test("a million values can be scrolled through, and each leads back to its writer", async (context) => {
  const page = await run(context, "mcl", "9u6p w\n$ $ xV\n$ d :");
  await shows(page, ".store.variables", "1,000,000 values");
  await shows(page, ".store.stack", "1,000,001 values");
  assert.ok((await page.locator(".cell").count()) < 40);
  await page.fill(".store.variables input", "499999");
  await page.getByTitle("variable 500000 = 500000").click();
  await shows(page, "#status", "The value is written at line 2, column 5");
  assert.deepEqual((await cells(page, "stack")).slice(-2), ["500000", "500000"]);
  await page.locator(".store.tape .cell").click();
  await shows(page, "#status", "No instruction has written that value. Paused at line 2, column 5");
});
