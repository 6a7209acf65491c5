"""Runs the walkthroughs' commands, and rewrites their outputs and figures.

cargo build --release && python3 docs/regenerate.py
"""

import re
import shlex
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

DOCS = Path(__file__).resolve().parent
GRAUNT = DOCS.parent / "target/release/graunt"
# Commands, and the block that may follow them with the end of the last one's output.
STEP = re.compile(r"(```sh\n(.*?)```\n)(\n```text\n.*?```\n)?", re.DOTALL)


def step(folder: str, found: re.Match[str]) -> str:
    printed = ""
    for line in found[2].splitlines():
        words = [str(GRAUNT), *shlex.split(line)[1:]]
        printed = subprocess.check_output(
            words, cwd=folder, stderr=subprocess.STDOUT, text=True
        )
        if words[1] == "fit":
            printed = printed[printed.index("For a typical patient") :]
    printed = printed.replace(f"{folder}/", "")
    return found[1] + (f"\n```text\n{printed}```\n" if found[3] else "")


def main() -> None:
    for page in sorted(DOCS.glob("walkthrough-*.md")):
        with tempfile.TemporaryDirectory() as folder:
            text = STEP.sub(partial(step, folder), page.read_text())
            for figure in re.findall(r"\]\(([\w-]+\.svg)\)", text):
                shutil.copy(Path(folder, figure), DOCS)
        page.write_text(text)


if __name__ == "__main__":
    main()
