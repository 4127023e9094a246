"""Documents as HTML. Formulas are MathML, so a page needs no script and no network."""

from collections.abc import Sequence
from html import escape

from allee_sym.documents.markup._blocks import (
    Bibliography,
    Block,
    Equations,
    Facts,
    Heading,
    Paragraph,
    Picture,
    Reference,
    Table,
    Theorem,
)
from allee_sym.documents.markup._flow import Display, flowed, is_a_paper
from allee_sym.model.display import Cell, Style, as_formula, cell_text

_STYLE_SHEET = """
body { font-family: Georgia, serif; line-height: 1.5; max-width: 56em; margin: 2em auto; padding: 0 1em }
p, dd, h3, .table { overflow-x: auto; overflow-y: hidden; padding: 0.2em 0 }
dl { display: grid; grid-template-columns: max-content minmax(0, 1fr); align-items: baseline; gap: 0.2em 1em }
dt { font-weight: bold }
dd { margin: 0 }
table { border-collapse: collapse }
th, td { padding: 0.3em 0.7em; text-align: left }
th { border-bottom: 1px solid }
img { max-width: 100% }
.display { display: block; text-align: center; margin: 0.5em 0; overflow-x: auto; overflow-y: hidden; padding: 0.2em 0 }
.number { float: right }
.theorem { font-style: italic; border-left: 3px solid #ccc; padding-left: 1em }
.theorem strong, math { font-style: normal }
figure { display: inline-block; vertical-align: top; box-sizing: border-box; width: 47%; min-width: 18em;
  margin: 1em 1% }
figure.wide { width: 98% }
a { color: inherit }
"""


def as_page(blocks: Sequence[Block], style: Style) -> str:
    title = next((cell_text(block.text) for block in blocks if isinstance(block, Heading)), "Results")
    head = f'<meta charset="utf-8">\n<title>{escape(title)}</title>\n<style>{_STYLE_SHEET}</style>'
    body = as_html(blocks, style)
    return f'<!DOCTYPE html>\n<html lang="en">\n<head>\n{head}\n</head>\n<body>\n{body}\n</body>\n</html>\n'


def as_html(blocks: Sequence[Block], style: Style, brief: bool = False) -> str:
    def written(cell: Cell, is_small: bool = False) -> str:
        return "".join(
            _words(p) if isinstance(p, str) else mathml(as_formula(p).as_latex(style, brief), is_small) for p in cell
        )

    def running(cell: Cell) -> str:
        if not is_a_paper(blocks):
            return written(cell)
        return "".join(
            displayed(each) if isinstance(each, Display) else written(each, True) for each in flowed(cell, style)
        )

    def displayed(display: Display) -> str:
        return "".join(
            f'<span class="display">{written((each,))}{mark} {word}</span>' for each, mark, word in display.items
        )

    def theorem(block: Theorem) -> str:
        items = "".join(f"<li>{running(each)}</li>" for each in block.parts)
        statement = f"<p><strong>{block.reference or 'Theorem'}.</strong> {running(block.opening)}</p>"
        statement += f"<ol>{items}</ol>" * bool(items) + f"<p>{running(block.close)}</p>" * bool(block.close)
        proof = "</p><p>".join(map(running, block.proof))
        return (
            f'<div class="theorem"{_anchor(block.reference)}>{statement}</div>'
            + f"<p><em>Proof.</em> {proof} ∎</p>" * bool(proof)
        )

    def row(cells: Sequence[Cell], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{written(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = []
    for block in blocks:
        match block:
            case Heading(level, text):
                parts.append(f"<h{level}>{written(text)}</h{level}>")
            case Paragraph(text):
                parts.append(f"<p>{running(text)}</p>")
            case Equations(formulas, None):
                parts += (f"<p>{written((each,))}</p>" for each in formulas)
            case Equations(formulas, reference):
                parts.append(f'<span class="number"{_anchor(reference)}>{reference}</span>')
                parts.append(displayed(Display([(each, "", "") for each in formulas])))
            case Theorem():
                parts.append(theorem(block))
            case Bibliography(works):
                entries = (f'<li id="{escape(key)}">{escape(f"[{short}] {entry}")}</li>' for key, short, entry in works)
                parts += ["<h2>References</h2><ul>", *entries, "</ul>"]
            case Facts(items):
                parts += ["<dl>", *(f"<dt>{escape(label)}</dt><dd>{written(c)}</dd>" for label, c in items), "</dl>"]
            case Table([head, *body], caption, reference):
                parts += [
                    f'<div class="table"{_anchor(reference)}><table>',
                    *(
                        [f"<caption><strong>{reference}.</strong> {written(caption, True)}</caption>"]
                        if reference
                        else []
                    ),
                    row(head, "th"),
                    *(row(r, "td") for r in body),
                    "</table></div>",
                ]
            case Picture(location, caption, _, reference, is_wide):
                picture = f'<img src="{escape(location)}" alt="{escape(cell_text(caption))}">' if location else ""
                words = f"<figcaption><strong>{reference}.</strong> {written(caption, True)}</figcaption>"
                parts.append(
                    f'<figure{_anchor(reference)} class="{"wide" if is_wide else "half"}">{picture}{words}</figure>'
                )
    return "\n".join(parts)


def _anchor(reference: Reference | None) -> str:
    return "" if reference is None else f' id="{escape(reference.label)}"'


def _words(text: str) -> str:
    return f'<a href="#{escape(text.label)}">{escape(text)}</a>' if isinstance(text, Reference) else escape(text)


def mathml(latex: str, is_small: bool = False) -> str:
    from latex2mathml.converter import convert

    # The converter copies the inside of \text unescaped. Ours never holds these marks, but a user's `names` might.
    spelled = latex.replace("<", r"\lt ").replace(">", r"\gt ")
    return convert(spelled).replace('display="inline"', f'displaystyle="{str(not is_small).lower()}"', 1)
