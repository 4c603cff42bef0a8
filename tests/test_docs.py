"""The manual's examples run, its links lead somewhere, and the reference lists just what is public."""

import doctest
import inspect
import re
import shlex
import shutil
from collections import UserString

import pytest
from helpers import DATA, ROOT

import healpoly
from healpoly._cli.main import healpoly as command_group

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = (ROOT / "docs/reference.md").read_text("utf-8")


def blocks_of(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def has_examples(page):
    return any(re.search("^(>>>|healpoly) ", text, re.MULTILINE) for _, text in blocks_of(page))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path):
    shutil.copytree(DATA, tmp_path / "data")
    names, report = {}, []
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for language, text in blocks_of(page):
        assert language in ("pycon", "sh", "text")
        for line in re.findall("^healpoly (.*)", text, re.MULTILINE):
            cli(*map(UserString, shlex.split(line)))  # which are not split again
        examples = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
        runner.run(examples, out=report.append, clear_globs=False)
        names = examples.globs
    assert not report, "".join(report)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.is_file(), name
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")


def spelled(name, value):
    if not callable(value) or (inspect.isclass(value) and issubclass(value, Exception)):
        return name
    parameters = [each for each in inspect.signature(value).parameters.values() if each.name != "self"]
    words = (each.name + ("" if each.default is each.empty else f"={each.default!r}") for each in parameters)
    return f"{name}({', '.join(words)})"


def test_the_reference_lists_just_the_public_names_with_their_arguments():
    public = set()
    for name in dir(healpoly):
        if not name.startswith("_"):
            value = getattr(healpoly, name)
            public.add(spelled(name, value))
            if inspect.isclass(value) and not issubclass(value, Exception):
                public |= {spelled(f".{m}", getattr(value, m)) for m in dir(value) if not m.startswith("_")}
    listed = set(re.findall("`([^`]+)`", REFERENCE))
    mentions = {"help()", "cells", "grid", "str(grid)", *healpoly.__all__}
    assert not public - listed and not listed - public - mentions
    assert all(path.name.startswith("_") for path in (ROOT / "healpoly").iterdir() if path.name != "py.typed")


def test_the_reference_lists_just_the_commands_and_options():
    commands = command_group.commands
    options = {name for each in commands.values() for p in each.params for name in p.opts if name[:2] == "--"}
    assert set(re.findall(r"--[a-z][a-z-]+", REFERENCE)) == options
    assert set(re.findall(r"^    healpoly (\w+)", REFERENCE, re.MULTILINE)) == set(commands)
