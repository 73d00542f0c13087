// Serves the built site under a path of its own, and opens it in Chromium.

import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, extname, join } from "node:path";
import { deflateSync } from "node:zlib";
import { chromium } from "playwright-core";

const PATH = "/any/path/";
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml" };
// This measures nothing: it only turns a hang into a failure.
const PATIENCE = 120_000;

export async function startSite() {
  const server = createServer((request, response) => {
    const file = join("dist", request.url.slice(PATH.length) || "index.html");
    const isThere = request.url.startsWith(PATH) && existsSync(file);
    response.writeHead(isThere ? 200 : 404, { "content-type": TYPES[extname(file)] ?? "application/octet-stream" });
    response.end(isThere ? readFileSync(file) : "");
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const address = `http://127.0.0.1:${server.address().port}${PATH}`;
  const executablePath = process.env.PATH.split(delimiter)
    .map((path) => join(path, "chromium"))
    .find(existsSync);
  const browser = await chromium.launch({ executablePath });

  /** The test fails if the page throws, breaks its own policy, or asks for anything outside the site. */
  async function open(test, fragment = "", options = {}) {
    const permissions = ["clipboard-read", "clipboard-write"];
    const context = await browser.newContext({ viewport: { width: 1280, height: 800 }, permissions, ...options });
    const page = await context.newPage();
    const problems = [];
    page.setDefaultTimeout(PATIENCE);
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
    page.on(
      "request",
      (request) => /^http/.test(request.url()) && !request.url().startsWith(address) && problems.push(request.url()),
    );
    test.after(async () => {
      await context.close();
      assert.deepEqual(problems, []);
    });
    await page.goto(address + fragment);
    await reaches(page, "idle");
    return page;
  }

  return { address, open, close: () => browser.close().finally(() => server.close()) };
}

/** Makes a link as the documentation says to, and not with the page's own code. */
export function link(language, source, more = {}) {
  return `#v1.${deflateSync(JSON.stringify({ language, source, ...more })).toString("base64url")}`;
}

export async function reaches(page, ...phases) {
  await page.locator(phases.map((phase) => `body[data-phase="${phase}"]`).join()).waitFor();
}

export async function shows(page, selector, text) {
  await page.locator(selector).filter({ hasText: text }).first().waitFor();
}

/** Waits until an element has just this text. */
export async function has(page, selector, text) {
  await page.waitForFunction(([own, wanted]) => document.querySelector(own)?.textContent === wanted, [selector, text]);
}

export async function saved(page, button) {
  const [download] = await Promise.all([page.waitForEvent("download"), page.click(button)]);
  return { name: download.suggestedFilename(), bytes: readFileSync(await download.path()) };
}

export async function sourceOf(page) {
  return String((await saved(page, "#save")).bytes);
}
