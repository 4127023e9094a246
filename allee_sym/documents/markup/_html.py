"""Documents as HTML. Formulas are MathML, so a page needs no script and no network."""

from collections.abc import Sequence
from html import escape

from allee_sym.documents.markup._blocks import Block, Equations, Facts, Heading, Paragraph, Picture, Table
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
"""


def as_page(blocks: Sequence[Block], style: Style) -> str:
    title = next((cell_text(block.text) for block in blocks if isinstance(block, Heading)), "Results")
    head = f'<meta charset="utf-8">\n<title>{escape(title)}</title>\n<style>{_STYLE_SHEET}</style>'
    body = as_html(blocks, style)
    return f'<!DOCTYPE html>\n<html lang="en">\n<head>\n{head}\n</head>\n<body>\n{body}\n</body>\n</html>\n'


def as_html(blocks: Sequence[Block], style: Style, brief: bool = False) -> str:
    def written(cell: Cell) -> str:
        return "".join(escape(p) if isinstance(p, str) else mathml(as_formula(p).as_latex(style, brief)) for p in cell)

    def row(cells: Sequence[Cell], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{written(cell)}</{tag}>" for cell in cells) + "</tr>"

    parts = []
    for block in blocks:
        match block:
            case Heading(level, text):
                parts.append(f"<h{level}>{written(text)}</h{level}>")
            case Paragraph(text):
                parts.append(f"<p>{written(text)}</p>")
            case Equations(formulas):
                parts += (f"<p>{written((each,))}</p>" for each in formulas)
            case Facts(items):
                parts += ["<dl>", *(f"<dt>{escape(label)}</dt><dd>{written(c)}</dd>" for label, c in items), "</dl>"]
            case Table([head, *body]):
                parts += [
                    '<div class="table"><table>',
                    row(head, "th"),
                    *(row(r, "td") for r in body),
                    "</table></div>",
                ]
            case Picture(location, caption):
                picture = f'<img src="{escape(location)}" alt="{escape(caption)}">'
                parts.append(f"<figure>{picture}<figcaption>{escape(caption)}</figcaption></figure>")
    return "\n".join(parts)


def mathml(latex: str) -> str:
    from latex2mathml.converter import convert

    # The converter copies the inside of \text unescaped. Ours never holds these marks, but a user's `names` might.
    spelled = latex.replace("<", r"\lt ").replace(">", r"\gt ")
    return convert(spelled).replace('display="inline"', 'displaystyle="true"', 1)
