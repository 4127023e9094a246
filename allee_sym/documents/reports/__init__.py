"""The report, the audit, and LaTeX for a manuscript."""

from allee_sym.documents.reports._audit import Audit, audit
from allee_sym.documents.reports._manuscript import latex
from allee_sym.documents.reports._report import Report, report
