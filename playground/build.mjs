// Builds the site into dist. With --serve, it then serves that and builds the page again for each request.

import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, delimiter, dirname, resolve } from "node:path";
import * as esbuild from "esbuild";

const TARGET = "wasm32-unknown-unknown";
const CONDA_RUST = "1.96.0";
const TOOLCHAIN = resolve("../target/wasm-rust");

function succeeds(command, args) {
  try {
    execFileSync(command, args, { stdio: "ignore", timeout: 120_000 });
    return true;
  } catch {
    return false;
  }
}

/** Returns the environment for a Rust that has the target: the usual one if possible, and otherwise conda-forge's. */
function rustEnvironment() {
  const hasTarget = () =>
    existsSync(String(execFileSync("rustc", ["--print", "target-libdir", "--target", TARGET])).trim());
  if (!existsSync(TOOLCHAIN)) {
    if (hasTarget() || succeeds("rustup", ["target", "add", TARGET])) {
      return process.env;
    }
    if (!succeeds("micromamba", ["--version"])) {
      throw new Error(`Rust lacks the target ${TARGET}: install it, or install micromamba`);
    }
    const packages = [`rust=${CONDA_RUST}`, `rust-std-${TARGET}=${CONDA_RUST}`];
    const args = ["create", "--yes", "--quiet", "--prefix", TOOLCHAIN, "--channel", "conda-forge", ...packages];
    execFileSync("micromamba", args, { stdio: "inherit" });
  }
  return { ...process.env, PATH: resolve(TOOLCHAIN, "bin") + delimiter + process.env.PATH };
}

function buildEngine() {
  const folder = resolve("../target/playground");
  const args = ["--locked", "--package", "esojit-playground", "--profile", "playground", "--target", TARGET];
  execFileSync("cargo", ["build", ...args, "--target-dir", folder], { env: rustEnvironment(), stdio: "inherit" });
  copyFileSync(resolve(folder, TARGET, "playground/esojit_playground.wasm"), "dist/engine.wasm");
}

function examples() {
  const names = readdirSync("../examples").filter((name) => !name.endsWith(".rs"));
  return Object.fromEntries(names.map((name) => [name, readFileSync(`../examples/${name}`, "utf8")]));
}

/** The folder of each package that has gone into the page. */
function packageFolders({ inputs }) {
  return Object.keys(inputs)
    .map((path) => /^node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0])
    .filter(Boolean);
}

/** The folder of each crate from elsewhere that has gone into the engine. */
function crateFolders() {
  const cargo = (...args) => String(execFileSync("cargo", [...args, "--locked"], { maxBuffer: 1 << 28 }));
  const tree = cargo("tree", "--package", "esojit-playground", "--target", TARGET, "--edges", "normal,no-proc-macro");
  const { packages } = JSON.parse(cargo("metadata", "--format-version", "1", "--filter-platform", TARGET));
  const used = packages.filter(({ name, version, source }) => source && tree.includes(` ${name} v${version}`));
  return used.map(({ manifest_path: manifest }) => dirname(manifest));
}

function writeNotices(folders) {
  const notice = (folder) => {
    const files = readdirSync(folder).filter((name) => /^(licen[cs]e|copyright)/i.test(name));
    return [basename(folder), ...files.map((file) => readFileSync(resolve(folder, file), "utf8"))].join("\n\n");
  };
  writeFileSync("dist/NOTICES.txt", [...new Set(folders)].sort().map(notice).join("\n\n"));
}

rmSync("dist", { recursive: true, force: true });
mkdirSync("dist");
buildEngine();
const context = await esbuild.context({
  entryPoints: ["src/main.ts", "src/worker.ts", "src/style.css", "src/index.html", "src/icon.svg"],
  loader: { ".html": "copy", ".svg": "copy" },
  define: { EXAMPLES: JSON.stringify(examples()) },
  bundle: true,
  minify: true,
  metafile: true,
  format: "esm",
  outdir: "dist",
});
const { metafile } = await context.rebuild();
writeNotices([...packageFolders(metafile), ...crateFolders()]);
if (process.argv.includes("--serve")) {
  const { port } = await context.serve({ host: "127.0.0.1", servedir: "dist" });
  console.log(`The playground is at http://127.0.0.1:${port}/`);
} else {
  await context.dispose();
}
