"""The forms of reports. Their figures are drawn again when they are shown."""

from allee_sym.documents.markup import (
    Bibliography,
    Equations,
    Facts,
    Heading,
    Paragraph,
    Picture,
    Reference,
    Table,
    Theorem,
)
from allee_sym.documents.paper import Paper
from allee_sym.documents.reports import Audit, Report
from allee_sym.pickles._form import call, record

FORMS = [
    record("report", Report, "model nullclines symbolic numeric checks variation reproduction _written _is_full"),
    call("paper", Paper, "blocks summary regimes data"),
    call("reference", Reference, "kind number key"),
    call("heading", Heading, "level text is_numbered"),
    call("paragraph", Paragraph, "text"),
    call("equations", Equations, "formulas reference"),
    call("facts", Facts, "items"),
    call("table", Table, "rows caption reference"),
    call("theorem", Theorem, "title opening parts close proof reference"),
    call("picture", Picture, "location caption name reference is_wide"),
    call("bibliography", Bibliography, "works"),
    record("audit", Audit, "findings"),
]
