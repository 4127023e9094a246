"""The time to audit the five papers. Run: python benchmarks/claims.py"""

from _timing import cold_seconds, heading, row

AUDIT = "assert not [each for each in al.audit(al.papers.claims()) if each.status == 'undecided']"
COUNTS = """
m = al.models.leslie_gower_allee
(e,) = al.equilibria(m).interior
assert al.verify(m, e.count <= 4) and not al.verify(m, e.count <= 3)
"""


def main() -> None:
    heading("Claims")
    seconds = cold_seconds(AUDIT, "import allee_sym as al", repeats=3)
    row("all five audits", f"{seconds:.1f} s", "under 20 s", seconds < 20)
    row("Salas: at most 4 proved, at most 3 refuted", f"{cold_seconds(COUNTS, 'import allee_sym as al', 3):.1f} s")


if __name__ == "__main__":
    main()
