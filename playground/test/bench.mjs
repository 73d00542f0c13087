// Times each long example in the page, over the native command with --no-jit. Each run is the first in a fresh page.

import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { has, link, startSite } from "./support.mjs";

const RUNS = 3;
const EXAMPLES = {
  "creep.magic": "magic",
  "squares.dec": "decimal",
  "primes.mcl": "mcl",
  "mandelbrot.num": "numlang",
  "count.nan": "nan",
};

execFileSync("cargo", ["build", "--locked", "--release"], { cwd: "..", stdio: "inherit" });
const site = await startSite();
console.log("| Example | `--no-jit` | The playground |\n| --- | ---: | ---: |");
for (const [name, language] of Object.entries(EXAMPLES)) {
  const path = `../examples/${name}`;
  let [native, inPage] = [Infinity, Infinity];
  for (let run = 0; run < RUNS; run += 1) {
    const start = performance.now();
    const expected = String(execFileSync("../target/release/esojit", ["--no-jit", path]));
    native = Math.min(native, performance.now() - start);
    const endings = [];
    const page = await site.open({ after: (end) => endings.push(end) }, link(language, readFileSync(path, "utf8")));
    const time = await page.evaluate(async () => {
      const begun = performance.now();
      const ended = new Promise((resolve) => {
        new MutationObserver(() => document.body.dataset.phase === "finished" && resolve()).observe(document.body, {
          attributes: true,
        });
      });
      document.getElementById("run").click();
      await ended;
      return performance.now() - begun;
    });
    inPage = Math.min(inPage, time);
    await has(page, "#output", expected);
    await endings[0]();
  }
  console.log(`| \`${name}\` | ${(native / 1000).toFixed(2)} s | ${(inPage / native).toFixed(2)} |`);
}
await site.close();
