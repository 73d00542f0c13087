import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { after, test } from "node:test";
import { gzipSync } from "node:zlib";
import { has, link, reaches, saved, shows, sourceOf, startSite } from "./support.mjs";

const site = await startSite();
after(site.close);

test("the whole site is under 1 MB compressed", () => {
  const sizes = readdirSync("dist").map((name) => gzipSync(readFileSync(`dist/${name}`)).length);
  assert.ok(sizes.reduce((sum, size) => sum + size) < 1_000_000, sizes.join());
});

test("each language has its examples and its instructions", async (context) => {
  const page = await site.open(context);
  await page.getByText("Instructions", { exact: true }).click();
  await page.fill("#search", "dup");
  for (const [language, code] of [
    ["magic", "021"],
    ["decimal", "300"],
    ["mcl", "$"],
    ["numlang", "16"],
    ["nan", "dup"],
  ]) {
    await page.selectOption("#language", language);
    await has(page, "#instructions .form", code);
    assert.ok((await page.locator("#example option").count()) > 3);
    await page.click("#run");
    await has(page, "#output", "Hello, world!\n");
    await reaches(page, "finished");
  }
});

test("the source is coloured, named, measured, explained and mended", async (context) => {
  const page = await site.open(context, link("numlang", '"é😀" |0 15 % |'));
  await has(page, "#size", "18 bytes · 14 characters");
  await has(page, ".token-text", '"é😀"');
  assert.equal(await page.locator(".hint").first().getAttribute("data-title"), ">=");
  await has(page, ".cm-lintRange-warning", "15");
  await page.hover(".cm-lintRange-warning");
  await shows(page, ".gloss", "a b -- a>=b");
  await page.getByRole("button", { name: "Replace with 15.0" }).click();
  await page.locator("#findings").waitFor({ state: "hidden" });
  await page.focus(".cm-content");
  await page.keyboard.press("End");
  await page.keyboard.type(" 1 2 swa");
  await page.keyboard.press("Control+Space");
  await page.getByRole("option", { name: "swap" }).click();
  assert.equal(await sourceOf(page), '"é😀" |0 15.0 % | 1 2 17');
});

test("a huge paste is refused, and a large one is taken", async (context) => {
  const page = await site.open(context, link("mcl", "7o"));
  const paste = async (selector, length) => {
    await page.evaluate((count) => navigator.clipboard.writeText("1_".repeat(count / 2)), length);
    await page.focus(selector);
    await page.keyboard.press("Control+V");
  };
  for (const selector of [".cm-content", "#input"]) {
    await paste(selector, 5_000_000);
    await shows(page, "#notice", "too long for the playground");
    await page.click("#close-notice");
  }
  await paste(".cm-content", 1_000_000);
  await shows(page, "#size", "1,000,002 bytes");
  await page.click("#run");
  await shows(page, "#status", "1,000,002 steps");
});

test("a file is opened as people save it, and saved again", async (context) => {
  const page = await site.open(context);
  await page.setInputFiles("#file", {
    name: "Six.MCL",
    mimeType: "text/plain",
    buffer: Buffer.from("\ufeff6o x\\ é\r\n", "utf16le"),
  });
  await shows(page, ".cm-content", "é");
  assert.equal(await page.inputValue("#language"), "mcl");
  assert.deepEqual(await saved(page, "#save"), { name: "Six.MCL", bytes: Buffer.from("6o x\\ é\n") });
});
