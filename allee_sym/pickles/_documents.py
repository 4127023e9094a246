"""The forms of reports. Their text and figures are made again when they are shown."""

from allee_sym.documents.reports import Audit, Report
from allee_sym.pickles._form import record

FORMS = [
    record("report", Report, "model nullclines symbolic numeric checks variation reproduction"),
    record("audit", Audit, "findings"),
]
