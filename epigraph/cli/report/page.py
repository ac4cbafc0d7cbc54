"""The report: one HTML page that needs no other file, and has no script."""

import base64
import re
from collections.abc import Iterator
from html import escape
from itertools import groupby

from epigraph.cli.blocks import Block, Chapter, Paragraph, Picture, TextTable

_PHONE = 44
"""The letters that fit across a phone. A wider table is shown there a row at a time."""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1b1b1b; background: #fff;
  max-width: 64rem; margin: 0 auto; padding: 1rem 1rem 3rem; overflow-wrap: break-word; }
h1 { font-size: 1.7rem; line-height: 1.25; margin-bottom: .3rem; }
h2 { font-size: 1.2rem; border-bottom: 1px solid #ccc; margin-top: 2rem; }
p, ul { max-width: 50rem; margin: .6rem 0; box-sizing: border-box; }
ul { padding-left: 1.3rem; }
li { margin: .3rem 0; }
section:first-of-type li { font-size: 1.1rem; }
.scroll { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .95rem; }
th, td { padding: .25rem 1.2rem .25rem 0; border-bottom: 1px solid #e6e6e6; text-align: left;
  vertical-align: top; }
th { border-color: #999; vertical-align: bottom; }
.range { color: #555; }
.range, .tied { white-space: nowrap; }
pre { background: #f5f5f5; padding: .8rem; white-space: pre-wrap; font-size: .85rem; }
.figures { display: grid; gap: 2rem; align-items: start; margin: 1.5rem 0;
  grid-template-columns: repeat(auto-fill, minmax(min(100%, 26rem), 1fr)); }
figure { margin: 0; break-inside: avoid; }
img { width: 100%; }
figcaption, .quiet { color: #555; font-size: .9rem; }
.caution { border-left: 4px solid #D55E00; background: #fdf3ec; padding: .3rem .8rem;
  font-size: .9rem; color: #1b1b1b; }
@media (max-width: 40rem) {
  h1 { font-size: 1.35rem; }
  section:first-of-type li { font-size: 1rem; }
  table { font-size: .85rem; width: 100%; }
  th, td { padding-right: .5rem; }
  .wide thead, .wide td:empty { display: none; }
  .wide, .wide tbody, .wide tr { display: block; }
  .wide tr { border-bottom: 1px solid #ccc; padding: .4rem 0; overflow-wrap: anywhere; }
  .wide td { display: flex; gap: .8rem; justify-content: space-between; border: 0; padding: 0; }
  .wide td span { text-align: right; }
  .wide td::before { content: attr(data-heading); color: #555; }
  .wide .key { font-weight: 600; }
  .wide td[data-heading=""]::before, .explained td::before { content: none; }
  .wide .key span, .wide .prose span { text-align: left; }
  .explained tr { display: flex; flex-wrap: wrap; justify-content: space-between; gap: 0 1rem; }
  .explained .prose { flex-basis: 100%; color: #555; }
}
"""


def page(title: str, chapters: list[Chapter]) -> bytes:
    """The page's content."""
    title = escape(title)
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>",
    ]
    for heading, blocks in chapters:
        lines += [f"<section><h2>{escape(heading)}</h2>", *_blocks(blocks), "</section>"]
    return "\n".join([*lines, "</body>\n</html>\n"]).encode(errors="backslashreplace")


def _blocks(blocks: list[Block]) -> Iterator[str]:
    """Items go in lists and pictures in a grid, each with its cautions inside it."""
    cautioned: list[tuple[Block, str]] = []
    for block in blocks:
        if isinstance(block, Paragraph) and block.style == "caution" and cautioned:
            cautioned[-1] = cautioned[-1][0], cautioned[-1][1] + _paragraph(block)
        else:
            cautioned.append((block, ""))
    for kind, group in groupby(cautioned, lambda x: getattr(x[0], "style", type(x[0]))):
        markup = "\n".join(_block(*each) for each in group)
        around = {"item": "<ul>{}</ul>", Picture: '<div class="figures">{}</div>'}
        yield around.get(kind, "{}").format(markup)


def _block(block: Block, cautions: str) -> str:
    if isinstance(block, TextTable):
        return _table(block) + cautions if block.on_page else ""
    if isinstance(block, Picture):
        source, caption = base64.b64encode(block.files["png"]).decode(), escape(block.caption.words)
        return (
            f'<figure><img alt="{caption}" src="data:image/png;base64,{source}">'
            f"<figcaption>{caption}{cautions}</figcaption></figure>"
        )
    if block.style == "item":
        return f"<li>{_without_breaks(escape(block.words))}{cautions}</li>"
    return _paragraph(block) + cautions


def _without_breaks(markup: str) -> str:
    """Let no line break within an option, or before the mark of a caution."""
    return re.sub(r"(?<!\S)--[a-z][\w-]*| \[\d+\]", r'<span class="tied">\g<0></span>', markup)


def _paragraph(text: Paragraph) -> str:
    if text.style == "code":
        return f"<pre>{escape(text.words)}</pre>"
    return f'<p class="{text.style}">{_without_breaks(escape(text.words))}</p>'


def _table(table: TextTable) -> str:
    headings, *rows = everything = table.rows()
    # An interval is kept on one line, and anything else may break at a space.
    unbroken = re.compile(r"\([^()]* to [^()]*\)|\S+")
    least_width = sum(
        2 + max(len(piece) for cell in column for piece in unbroken.findall(cell))
        for column in zip(*everything, strict=True)
    )

    def cell(k: int, words: str) -> str:
        kind = ""
        if k < table.keys:
            kind = "key"
        elif table.prose and k == len(headings) - 1:
            kind = "prose"
        content = re.sub(r"(?<=  )\([^()]*\)", r'<span class="range">\g<0></span>', escape(words))
        content = content and f"<span>{_without_breaks(content)}</span>"
        return f'<td class="{kind}" data-heading="{escape(headings[k])}">{content}</td>'

    kind = "wide" if least_width > _PHONE else ""
    if table.prose:
        kind = "wide explained"
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "\n".join(f"<tr>{''.join(map(cell, range(len(row)), row))}</tr>" for row in rows)
    return (
        f'<div class="scroll"><table class="{kind}">'
        f"<thead><tr>{head}</tr></thead>\n<tbody>{body}</tbody></table></div>"
    )
