"""The manual's page on QGIS as HTML, for the ZIP. It knows just the Markdown that the page uses."""

from __future__ import annotations

import html
import re

_HEAD = """<!DOCTYPE html><html lang="en"><meta charset="utf-8"><title>healpoly for QGIS</title>
<style>body{font:16px/1.5 sans-serif;max-width:56em;margin:2em auto;padding:0 1em} img{max-width:100%}
table{border-collapse:collapse} td,th{border:1px solid #ccc;padding:.3em .6em;text-align:left}
pre,code{background:#f3f3f3}</style>
"""


def help_page(markdown: str) -> str:
    for_users = markdown.partition("\n## Building")[0]
    return _HEAD + "\n".join(map(_block, for_users.strip().split("\n\n"))) + "\n</html>\n"


def _block(text: str) -> str:
    lines = text.splitlines()
    if heading := re.match("(#+) (.*)", text):
        return f"<h{len(heading[1])}>{_inline(heading[2])}</h{len(heading[1])}>"
    if text.startswith("```"):
        return "<pre>" + html.escape("\n".join(lines[1:-1])) + "</pre>"
    if text.startswith("|"):
        return "<table>" + _row(lines[0], "th") + "".join(_row(line, "td") for line in lines[2:]) + "</table>"
    if text.startswith("- "):
        return "<ul>" + "".join(f"<li>{_inline(item)}</li>" for item in text[2:].split("\n- ")) + "</ul>"
    return f"<p>{_inline(text)}</p>"


def _row(line: str, tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{_inline(cell)}</{tag}>" for cell in line[2:-2].split(" | ")) + "</tr>"


def _inline(text: str) -> str:
    text = re.sub(
        r"!\[(.*?)\]\(images/(.*?)\)", r'<img alt="\1" src="\2">', html.escape(text.replace("\\|", "|"))
    )
    text = re.sub(r"\[([^]]*)\]\(.*?\)", r"\1", text)  # the other pages are not in the ZIP
    return re.sub(r"\*([^*]+)\*", r"<i>\1</i>", re.sub("`([^`]+)`", r"<code>\1</code>", text))
