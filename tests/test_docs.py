"""Every example in the README and the docs runs, and every relative link leads somewhere.

A page runs from top to bottom in an empty folder. A block with ``title="name"`` is written to that
file. Python blocks share their variables. In ``sh`` blocks, each line that starts with ``tnep`` is run,
and must exit with 0, or with the status in a closing comment such as ``# exit 1``.
"""

import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MARKDOWN = MarkdownIt("commonmark").enable("table")
SHELL_OPERATOR = re.compile(r"[|<>;&$*]")

# One process a page keeps pages apart, and spares most commands Python's start-up.
# Blocks run in the real __main__, as they would in a user's session.
RUNNER = """
def _run_page():
    import ast, pathlib, shlex, subprocess, sys
    for kind, place, text, detail in ast.literal_eval(sys.stdin.read()):
        print("running", place, file=sys.stderr, flush=True)
        if kind == "file":
            pathlib.Path(detail).parent.mkdir(parents=True, exist_ok=True)
            pathlib.Path(detail).write_text(text, encoding="utf-8")
        elif kind == "python":
            exec(compile(text, place, "exec"), globals())
        else:
            if kind == "shell":
                prelude = f'set -o pipefail; tnep() {{ {shlex.quote(sys.executable)} -m tnep "$@"; }}; '
                status = subprocess.call(["bash", "-c", prelude + text])
            else:
                from tnep.cli import main
                status = main(shlex.split(text, comments=True)[1:])
            if status != detail:
                sys.exit(f"{place}: exit status {status}, not {detail}: {text}")
_run_page()
"""


@dataclass(frozen=True)
class Page:
    path: Path

    def tokens(self):
        return MARKDOWN.parse(self.path.read_text(encoding="utf-8"))

    def steps(self):
        for block in self.tokens():
            if block.type != "fence":
                continue
            place = f"{self.path.name}:{block.map[0] + 1}"
            language = next(iter(block.info.split()), "")
            if title := re.search(r'title="([^"]+)"', block.info):
                yield "file", place, block.content, title[1]
            if language == "python":
                yield "python", place, block.content, None
            elif language == "sh":
                yield from commands(block.content, place)

    def links(self):
        for token in self.tokens():
            for child in token.children or ():
                if child.type in ("link_open", "image"):
                    yield child.attrs.get("href") or child.attrs["src"]

    def anchors(self):
        tokens = self.tokens()
        titles = (tokens[at + 1].content for at, token in enumerate(tokens) if token.type == "heading_open")
        return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}

    def broken_links(self):
        for link in self.links():
            parts = urlsplit(link)
            if parts.scheme:
                continue
            target = self.path.parent / unquote(parts.path) if parts.path else self.path
            if not target.exists() or (
                parts.fragment
                and target.suffix == ".md"
                and unquote(parts.fragment) not in Page(target).anchors()
            ):
                yield link

    def run(self, folder):
        return subprocess.run(
            [sys.executable, "-c", RUNNER],
            input=ascii(list(self.steps())),
            cwd=folder,
            env=os.environ | {"MPLBACKEND": "Agg"},
            capture_output=True,
            text=True,
            timeout=900,
        )


def commands(block, place):
    for line in block.replace("\\\n", " ").splitlines():
        if line.startswith("tnep "):
            expected = re.search(r"#.*\bexit (\d+)\W*$", line)
            needs_shell = SHELL_OPERATOR.search(" ".join(shlex.split(line, comments=True)))
            yield "shell" if needs_shell else "command", place, line, int(expected[1]) if expected else 0


@pytest.mark.parametrize(
    "path", [path for path in PAGES if any(Page(path).steps())], ids=lambda path: path.name
)
def test_examples_run(path, tmp_path):
    done = Page(path).run(tmp_path)
    assert done.returncode == 0, done.stderr[-4000:]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_relative_links_resolve(path):
    assert list(Page(path).broken_links()) == []


@pytest.mark.parametrize(
    ("block", "passes"),
    [
        (
            '```csv title="b.csv"\n1\n```\n```python\nx = open("b.csv").read()\n```\n```python\nint(x)\n```',
            True,
        ),
        (
            "```sh\ntnep shed absent  # exit 2\ntnep --version > v\n```\n```python\nopen('v').close()\n```",
            True,
        ),
        ("```sh\ntnep shed absent\n```", False),
        ("```python\nassert False\n```", False),
    ],
)
def test_the_runner_tells_good_pages_from_bad(block, passes, tmp_path):
    (tmp_path / "page.md").write_text(block)
    assert (Page(tmp_path / "page.md").run(tmp_path).returncode == 0) == passes


def test_broken_links_are_found(tmp_path):
    (tmp_path / "page.md").write_text("# A `b`: c\n[1](#a-b-c) [2](page.md#d) ![3](absent.png) [4](mailto:x)")
    assert list(Page(tmp_path / "page.md").broken_links()) == ["page.md#d", "absent.png"]
