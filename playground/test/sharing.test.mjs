import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, test } from "node:test";
import { has, link, reaches, shows, sourceOf, startSite } from "./support.mjs";

const site = await startSite();
after(site.close);

async function projectOf(page) {
  return {
    language: await page.inputValue("#language"),
    source: await sourceOf(page),
    input: await page.inputValue("#input"),
    quirks: await page.isChecked("#quirks"),
    strict: await page.isChecked("#strict"),
    seed: await page.inputValue("#seed"),
    stackSize: Number(await page.inputValue("#stack-size")),
  };
}

async function copied(page, button) {
  await page.click(button);
  await shows(page, "#notice", "on the clipboard");
  return page.evaluate(() => navigator.clipboard.readText());
}

async function type(page, text) {
  await page.focus(".cm-content");
  await page.keyboard.press("Control+A");
  await page.keyboard.insertText(text);
}

// Links may be added to this file, but none may ever be changed or removed.
for (const { fragment, project } of JSON.parse(readFileSync("test/links.json", "utf8"))) {
  test(`a link to a ${project.language} program opens, and can be made again`, async (context) => {
    const page = await site.open(context, fragment);
    assert.deepEqual(await projectOf(page), project);
    assert.deepEqual([await page.textContent("#output"), await page.textContent("#status")], ["", "Ready."]);
    const again = await site.open(context, new URL(await copied(page, "#share")).hash);
    assert.deepEqual(await projectOf(again), project);
  });
}

test("a link that cannot be read gets a message", async (context) => {
  const good = link("mcl", "7o");
  const page = await site.open(context);
  const damaged = [
    "#junk",
    "#v1.",
    "#v1.%",
    good.slice(0, -3),
    `${good.slice(0, 9)}A${good.slice(10)}`,
    link("cobol", ""),
    link("mcl", 7),
  ];
  const hostile = [
    link("mcl", "", { seed: "-1" }),
    link("mcl", "", { stackSize: 1e20 }),
    link("mcl", "1".repeat(100_000_000)),
  ];
  for (const fragment of [...damaged, ...hostile]) {
    await page.goto(site.address + fragment);
    await shows(page, "#notice", "This link is damaged");
    await page.click("#close-notice");
  }
  await page.goto(site.address + good.replace("v1", "v2"));
  await shows(page, "#notice", "newer playground");
  assert.match(await sourceOf(page), /Sierpinski/);
});

test("a draft survives a reload, and a link that is opened and edited", async (context) => {
  const page = await site.open(context);
  await type(page, "1 | # mine");
  await page.reload();
  await shows(page, ".cm-content", "mine");
  await page.goto(site.address + link("mcl", "7o"));
  await shows(page, ".cm-content", "7o");
  await type(page, "8o");
  await page.reload();
  await shows(page, ".cm-content", "8o");
  await page.click("#own-draft");
  await shows(page, ".cm-content", "mine");
  assert.equal(await page.inputValue("#language"), "numlang");
  await page.goBack();
  await page.click("#adopt");
  await page.reload();
  await shows(page, ".cm-content", "8o");
  assert.ok(await page.isHidden("#shared"));
});

test("an answer has the byte count, the source and the link", async (context) => {
  const page = await site.open(context, link("numlang", '"é```"'));
  const answer = /^# Numlang, 7 bytes\n\n````\n"é```"\n````\n\n\[Try it online!\]\((.*)\)\n$/.exec(
    await copied(page, "#golf"),
  );
  assert.equal(await sourceOf(await site.open(context, new URL(answer[1]).hash)), '"é```"');
});

test("source, input and output are only ever text", async (context) => {
  const markup = "<img/src=x/onerror=alert()><script>alert()</script>";
  const page = await site.open(context, link("decimal", `${markup} 81D 41D`, { quirks: true, input: markup }));
  await page.click("#run");
  await reaches(page, "failed");
  await shows(page, ".cell", "<img");
  await page.getByText("Settings").click();
  await page.uncheck("#quirks");
  await page.click("#run");
  await has(page, "#output", markup);
  assert.equal(await page.locator("main img:not(.cm-widgetBuffer), main script").count(), 0);
});
