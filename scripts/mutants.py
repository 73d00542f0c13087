#!/usr/bin/env python3
"""Plants one-token faults in the compiler, picked at random, and says which of them the tests miss.

    scripts/mutants.py --count 40 --seed 3
    scripts/mutants.py --only 'variables.rs:.*Below'     every mutant whose description matches

It works on a copy of the tree under target/mutants, and stops each mutant at its first failing test.
"""
import argparse
import os
import random
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import Iterator, NamedTuple

ROOT = Path(__file__).resolve().parent.parent
COPY = ROOT / "target" / "mutants" / "tree"
FOLDERS = ["jit/src/frontend", "jit/src/ssa/fold", "jit/src/opt"]
# The quickest come first.
SUITES = [
    ["--test", "optimisations"],
    ["--test", "conformance"],
    ["--test", "differential", "--", "--skip", "engines_agree"],
    ["--test", "costs"],
    ["-p", "esojit-jit", "--lib"],
    ["--test", "differential", "engines_agree"],
]
SECONDS_FOR_A_SUITE = 400

GUARDS = r"guard|guard_with|demand\w*|require|reach|usually|confirm|guess_equal|guard_against\w+|in_array_or|poll"
WRITE_BACKS = r"flush|evict|forget|bypass_registers"
SWAPS = [
    (r"^\s*(?:[\w.()]+\.|\w+::)?(?:" + GUARDS + "|" + WRITE_BACKS + r")\(.*\)\??;$", ""),
    (r"\bBelow\b", "BelowOrEqual"),
    (r"\bBelowOrEqual\b", "Below"),
    (r"\bLess\b(?!\s*(?:=>|\|))", "LessOrEqual"),
    (r"\bLessOrEqual\b(?!\s*(?:=>|\|))", "Less"),
    (r" < ", " <= "),
    (r" <= ", " < "),
    (r" > ", " >= "),
    (r" >= ", " > "),
    (r" == ", " != "),
    (r" && ", " || "),
    (r" \|\| ", " && "),
    (r" [-+] 1\b", ""),
    (r"\btrue\b", "false"),
    (r"\bfalse\b", "true"),
]


class Mutant(NamedTuple):
    path: Path
    line: int
    before: str
    after: str

    def __str__(self) -> str:
        return f"{self.path}:{self.line + 1}: {self.before.strip()}  =>  {self.after.strip() or 'deleted'}"


def mutants_of(path: Path) -> Iterator[Mutant]:
    code = (ROOT / path).read_text().split("#[cfg(test)]")[0]
    for number, line in enumerate(code.splitlines()):
        if line.strip().startswith(("//", "use ", "debug_assert")):
            continue
        for pattern, replacement in SWAPS:
            for found in re.finditer(pattern, line):
                yield Mutant(path, number, line, line[: found.start()] + replacement + line[found.end() :])


def all_mutants() -> list[Mutant]:
    paths = sorted(path for folder in FOLDERS for path in (ROOT / folder).rglob("*.rs") if path.stem != "tests")
    return [mutant for path in paths for mutant in mutants_of(path.relative_to(ROOT))]


def failure(arguments: list[str], seconds: int | None = None) -> str | None:
    """Names the first test that fails, or how the run did."""
    environment = os.environ | {"CARGO_TARGET_DIR": str(COPY.parent / "target"), "ESOJIT_SHRINKS": "0"}
    command = ["cargo", "test", *arguments]
    process = subprocess.Popen(
        command, cwd=COPY, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True
    )
    try:
        output = process.communicate(timeout=seconds)[0].decode(errors="replace")
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        return "a hang"
    failed = re.search(r"test (\S+) \.\.\. FAILED", output)
    return None if process.returncode == 0 else failed[1] if failed else "a crash"


def first_failure() -> str | None:
    return next(filter(None, (failure(suite, SECONDS_FOR_A_SUITE) for suite in SUITES)), None)


def verdict(mutant: Mutant) -> str:
    file = COPY / mutant.path
    original = file.read_text()
    lines = original.split("\n")
    lines[mutant.line] = mutant.after
    file.write_text("\n".join(lines))
    try:
        if failure(["--no-run", *SUITES[0]]):
            return "unviable"
        return f"caught by {test}" if (test := first_failure()) else "MISSED"
    finally:
        file.write_text(original)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=40, help="how many that compile")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="a regular expression")
    args = parser.parse_args()
    mutants = [mutant for mutant in all_mutants() if re.search(args.only, str(mutant))]
    random.Random(args.seed).shuffle(mutants)
    shutil.rmtree(COPY, ignore_errors=True)
    shutil.copytree(ROOT, COPY, ignore=shutil.ignore_patterns("target", ".git"), copy_function=shutil.copy)
    if any(failure(suite) for suite in SUITES):
        sys.exit("the tests fail with no mutant")
    verdicts: list[str] = []
    for mutant in mutants:
        if len(verdicts) == args.count:
            break
        if (found := verdict(mutant)) != "unviable":
            verdicts.append(found)
            print(f"{mutant}\n    {found}", flush=True)
    missed = verdicts.count("MISSED")
    print(f"{len(verdicts) - missed} caught, {missed} missed, drawn from {len(mutants)}")
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main())
