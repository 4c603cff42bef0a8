"""The manual as HTML, for the ZIP. It knows just the Markdown that the manual uses."""

from __future__ import annotations

import html
import re
from pathlib import Path

_HEAD = """<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>healpoly</title>
<style>body{font:16px/1.5 sans-serif;max-width:56em;margin:2em auto;padding:0 1em} img{max-width:100%}
table{border-collapse:collapse} td,th{border:1px solid #ccc;padding:.3em .6em;text-align:left}
pre,code{background:#f3f3f3}</style>
"""


def help_files(docs: Path) -> dict[str, bytes]:
    """Give the page on QGIS and those that its links lead to, however indirectly, with their pictures."""
    files, waiting = {}, ["qgis.md"]
    while waiting:
        markdown = (docs / (name := waiting.pop())).read_text("utf-8").partition("\n## Building")[0]
        blocks = re.findall(r"^```.*?^```|(?:^[^\n]+\n?)+", markdown, re.MULTILINE | re.DOTALL)
        files[name.replace(".md", ".html")] = (
            _HEAD + "\n".join(map(_block, blocks)) + "\n</html>\n"
        ).encode()
        files.update(
            {path: (docs / path).read_bytes() for path in re.findall(r"\]\((images/.*?)\)", markdown)}
        )
        linked = re.findall(r"\]\(([\w-]+)\.md", markdown)
        waiting += [f"{page}.md" for page in linked if f"{page}.html" not in files]
    return files


def _block(text: str) -> str:
    lines = text.splitlines()
    if heading := re.match("(#+) (.*)", text):
        anchor = re.sub(r"[^\w -]", "", heading[2].lower()).replace(" ", "-")
        return f'<h{len(heading[1])} id="{anchor}">{_inline(heading[2])}</h{len(heading[1])}>'
    if text.startswith("```"):
        return "<pre>" + html.escape("\n".join(lines[1:-1])) + "</pre>"
    if text.startswith("|"):
        return "<table>" + _row(lines[0], "th") + "".join(_row(line, "td") for line in lines[2:]) + "</table>"
    if re.match(r"(-|1\.) ", text):
        tag, items = "ul" if text[0] == "-" else "ol", re.split(r"(?m)^(?:-|\d+\.) ", text)[1:]
        return f"<{tag}>" + "".join(f"<li>{_inline(item)}</li>" for item in items) + f"</{tag}>"
    return f"<p>{_inline(text)}</p>"


def _row(line: str, tag: str) -> str:
    cells = re.split(r"(?<!\\)\|", line)[1:-1]
    return "<tr>" + "".join(f"<{tag}>{_inline(cell.strip())}</{tag}>" for cell in cells) + "</tr>"


def _inline(text: str) -> str:
    text = html.escape(text.replace("\\|", "|"))
    text = re.sub("`([^`]+)`", lambda code: f"<code>{code[1].replace('*', '&#42;')}</code>", text)
    text = re.sub(r"!\[(.*?)\]\((.*?)\)", r'<img alt="\1" src="\2">', text)
    text = re.sub(r"\[([^][]*)\]\(([^)]*)\)", _link, text)
    return re.sub(r"(?<!\w)\*(\w[^*]*)\*", r"<i>\1</i>", re.sub(r"\*\*([^*]+)\*\*", r"<b>\1</b>", text))


def _link(found: re.Match[str]) -> str:
    """What lies outside the manual's folder is not in the ZIP."""
    text, target = found.groups()
    if target.startswith("../"):
        return text
    return f'<a href="{target if "://" in target else target.replace(".md", ".html")}">{text}</a>'
