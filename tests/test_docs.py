"""Runs the examples of the README and the manual, and follows their links.

A page's ```python blocks share one namespace, and those with >>> are doctests. In a ```sh block,
the lines that start with css-decoders or stim are run. `<!-- not run: REASON -->` on the line
before a block leaves it out.
"""

import contextlib
import doctest
import re
import shlex
from pathlib import Path

import pytest
import stim

from css_decoders.cli.main import main
from docs import generate_reference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"(?P<skip><!-- not run: .+ -->\s*)?^```(?P<language>\w*)\n(?P<code>(?s:.*?))^```$",
    re.MULTILINE,
)
PROGRAMS = {"css-decoders": main, "stim": lambda words: stim.main(command_line_args=words)}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_examples(page):
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        line = text.count("\n", 0, block.start("code"))
        if block["skip"]:
            continue
        if block["language"] == "sh":
            for command in block["code"].replace("\\\n", " ").splitlines():
                run_command(command)
        elif block["language"] in ("python", "pycon") and ">>>" in block["code"]:
            run_doctest(block["code"], namespace, page, line)
        elif block["language"] == "python":
            exec(compile("\n" * line + block["code"], page, "exec"), namespace)


def run_doctest(code, namespace, page, line):
    test = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), line)
    test.globs = namespace
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    assert not runner.run(test, out=report.append, clear_globs=False).failed, "".join(report)


def run_command(command):
    if command.partition(" ")[0] not in PROGRAMS:
        return
    program, *words = shlex.split(command, comments=True)
    with contextlib.ExitStack() as stack:
        if words[-2:-1] == [">"]:
            output = stack.enter_context(Path(words[-1]).open("w", encoding="utf-8"))
            stack.enter_context(contextlib.redirect_stdout(output))
            words = words[:-2]
        try:
            status = PROGRAMS[program](words)
        except SystemExit as stop:
            status = stop.code
    assert status == 0, command


@each_page
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_examples(page)


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    """Return the names that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.+)$", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)", re.sub(r"`[^`]*`", "", prose_of(page))):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            yield link


@each_page
def test_links_lead_somewhere(page):
    assert list(broken_links(page)) == []


def test_a_missing_page_or_heading_is_a_broken_link(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# The `auto` rule\n[a](#the-auto-rule) [b](page.md#rule) [c](other.md)\n")
    assert list(broken_links(page)) == ["page.md#rule", "other.md"]


@pytest.mark.parametrize("package", ["css_decoders", "lattices", "numba_kernels", "benchmarks"])
def test_pages_named_in_the_source_exist(package):
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / package).rglob("*.py"))
    named = re.findall(r"docs/[\w/-]+\.md", source)
    assert [name for name in named if not (ROOT / name).exists()] == []


@pytest.mark.parametrize(
    "block", ["```python\nassert 0\n```", "```python\n>>> 1\n2\n```", "```sh\ncss-decoders no\n```"]
)
def test_a_wrong_example_fails_unless_it_is_left_out(block, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"<!-- not run: it is wrong -->\n{block}\n")
    run_examples(page)
    page.write_text(f"{block}\n")
    with pytest.raises(AssertionError):
        run_examples(page)


def test_the_reference_is_current():
    written = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
    stale = [name for name, text in generate_reference.pages().items() if written[name] != text]
    assert not stale, "Run: python -m docs.generate_reference"
