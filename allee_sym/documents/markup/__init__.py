"""Documents made of blocks, written as text, Markdown, HTML or LaTeX."""

from allee_sym.documents.markup._abbreviations import unused_letter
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
from allee_sym.documents.markup._document import Document, Names, with_names
from allee_sym.documents.markup._html import as_html
from allee_sym.documents.markup._tex import as_latex
from allee_sym.documents.markup._text import as_text
