"""Names for the wires of a cell's module, as a person would choose them."""

from collections import Counter

from ...operators import BROKEN, Graph

_INFIXES = {"add": "_plus_", "sub": "_minus_", "mul": "_times_", "div": "_over_"}
_LONGEST_SPELLED_OUT = 20
# Every operator that is not listed is a condition, and is named "test".
_NOUNS = {
    "add": "sum", "sub": "difference", "mul": "product", "div": "quotient", "sqrt": "root", "neg": "negated",
    "abs": "size", "shift": "shifted", "round": "rounded", "where": "choice", "scale": "scale", "down": "reduced",
    "up": "restored",
}  # fmt: skip


def term_names(graph: Graph) -> dict[int, str]:
    """Name each term, except a constant that the program does not name.

    The program's own name comes first. Then comes the name of the result that the term is, as in `r_new`; then a
    short formula, as in `c_times_r`; and last a numbered noun, as in `product3`.
    """
    result_names = {number: "failed" if name == BROKEN else f"{name}_new" for name, number in graph.results.items()}
    names: dict[int, str] = {}
    noun_counts = Counter[str]()
    for number, term in graph.terms.items():
        if term.op == "input":
            name = term.source
        elif number in graph.names:
            name = graph.names[number]
        elif number in result_names:
            name = result_names[number]
        else:
            name = _formula(term.op, [names[operand] for operand in term.operands])
        if not name and term.op != "constant":
            noun = _NOUNS.get(term.op, "test")
            noun_counts[noun] += 1
            name = f"{noun}{noun_counts[noun]}"
        names[number] = name
    return names


def _formula(op: str, operand_names: list[str]) -> str:
    """Spell an operator and its operands as one name, which is empty if there is no short spelling."""
    if op not in _INFIXES or not all(operand_names):
        return ""
    formula = _INFIXES[op].join(operand_names)
    return formula if len(formula) <= _LONGEST_SPELLED_OUT else ""
