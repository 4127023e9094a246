"""Write a formula in the model text format."""

import sympy as sp

from allee_sym.model.display import TextPrinter


class SourcePrinter(TextPrinter):
    def _print_ImaginaryUnit(self, _: sp.Expr) -> str:
        return "sqrt(-1)"

    def _print_Pi(self, _: sp.Expr) -> str:
        return "(4*atan(1))"  # pi is an ordinary name

    def _print_Abs(self, call: sp.Expr) -> str:
        return f"{type(call).__name__.lower()}({self.stringify(call.args, ', ')})"

    _print_Min = _print_Max = _print_Mod = _print_Abs

    def _print_Heaviside(self, step: sp.Heaviside) -> str:
        return f"heaviside({self.stringify(step.pargs, ', ')})"

    def _print_ceiling(self, call: sp.Expr) -> str:
        return f"ceil({self._print(call.args[0])})"

    def _print_Piecewise(self, cases: sp.Piecewise) -> str:
        *first, (last, condition) = cases.args
        if condition is not sp.true:
            return str(super()._print_Piecewise(cases))
        if [value for value, _ in cases.args] == [1, 0]:
            return f"({self._print(first[0][1])})"
        earlier = "".join(f"{self._print(value)} if {self._print(test)} else " for value, test in first)
        return f"({earlier}{self._print(last)})"

    def _print_Equality(self, relation: sp.Eq) -> str:
        return f"{self._print(relation.lhs)} == {self._print(relation.rhs)}"

    def _print_Not(self, condition: sp.Not) -> str:
        return f"not ({self._print(condition.args[0])})"

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        text = str(super()._print_Pow(power, rational))
        return f"(e){text[1:]}" if text.startswith("e**") and not power.exp.is_number else text

    def _print_Mul(self, product: sp.Expr) -> str:
        number, rest = product.as_coeff_Mul()
        below = [each for each in sp.Mul.make_args(rest) if each.is_Pow and each.exp.could_extract_minus_sign()]
        if number.is_Rational and number.q != 1 and len(below) == 1 and below[0].base.is_Add:
            # In x/(2*(1 + x)), sympy would multiply the 2 into the bracket on reading it.
            return f"{self._print(number.p * rest)}/{number.q}"
        return str(super()._print_Mul(product))


def source_text(expression: sp.Basic) -> str:
    """Return an expression in the model text format."""
    return str(SourcePrinter().doprint(expression))
