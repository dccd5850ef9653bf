"""Settling the roles that depend on context, so that the grammar needs none."""

from __future__ import annotations

from collections.abc import Callable

from mathbridge.analyzers.tex.operators import INTEGRALS, core, hanger
from mathbridge.analyzers.tex.parts import OPERANDS, PREFIXES, Log, Part, branch

_STARTS = OPERANDS | PREFIXES
_STOPS = OPERANDS | {"FUN", "BIG"}
# Operators looser than a relation; and all that may lack an operand on one side, as they do in running text.
_BREAKS = frozenset(("SUCH", "SEMI", "COMMA", "COLON", "IMPLIES", "TURNSTILE", "OR", "AND", "PMOD", "THEN"))
_LOOSE = _BREAKS | {"REL"}
_PUNCTUATION = frozenset(("COMMA", "SEMI", "DOT", "GAP"))
_CONGRUENCES = frozenset("≡≢≅")
_DOUBLED = {
    "==": "=",
    ">=": "≥",
    "=<": "≤",
    "=>": "⇒",
    "==>": "⇒",
    "<<": "≪",
    ">>": "≫",
    "<>": "≠",
    "⊂⊂": "⋐",
    "⊥⊥": "⫫",
    "∣∣": "∥",
    "∣=": "⊨",
    "↑↑": "⇈",
}


def _separator(role: str, position: int) -> Part:
    return Part(role, "LIST", ",", position, position)


def _role(parts: list[Part], index: int) -> str:
    return parts[index].role if 0 <= index < len(parts) else ""


def _relations(parts: list[Part]) -> tuple[int, int]:
    """Where the first and the last relation stand."""
    found = [index for index, part in enumerate(parts) if part.role in ("REL", "DIVIDES")]
    return (found[0], found[-1]) if found else (len(parts), -1)


def strip_punctuation(parts: list[Part], log: Log) -> None:
    """Drop the marks of the sentence around a formula. The dot of `f(x, .)` is no such mark."""
    while len(parts) > 1 and parts[-1].role in _PUNCTUATION and not parts[-1].children:
        if parts[-1].role == "DOT" and parts[-2].role in ("COMMA", "DIVIDES"):
            break
        log.dropped.add(parts.pop().start)


def _gaps(parts: list[Part], within: str) -> list[Part]:
    """Wide space separates two statements, and means nothing elsewhere."""
    first, last = _relations(parts)
    kept: list[Part] = []
    for index, part in enumerate(parts):
        if part.role != "GAP":
            kept.append(part)
        elif kept and _role(parts, index + 1) in OPERANDS:
            if kept[-1].role == "DOT" and len(kept) > 1:
                kept[-1] = _separator("COMMA", part.start)
            elif kept[-1].role in OPERANDS and (
                (first < index and (last > index or parts[index + 1].closed)) or (kept[-1].closed and last > index == 1)
            ):
                kept.append(_separator("COMMA", part.start))
    return kept


def _phrases(parts: list[Part], within: str) -> list[Part]:
    """Words such as "for all" stand between statements, not within a product."""
    kept: list[Part] = []
    for index, part in enumerate(parts):
        if part.role == "PHRASE":
            part.role = "ATOM"
            if kept and kept[-1].role in _STOPS:
                kept.append(_separator("COMMA", part.left))
            kept.append(part)
            if _role(parts, index + 1) in _STARTS:
                kept.append(_separator("COMMA", part.right))
        else:
            kept.append(part)
    return kept


def _dividers(parts: list[Part], within: str) -> list[Part]:
    """In brackets a bar means "such that" or "given", and binds last. Elsewhere it is a relation."""
    conditional = within in ("(", "[", "⟨") and all(part.role not in ("IMPLIES", "WEDGE", "VEE") for part in parts)
    waiting = within == "{"
    kept: list[Part] = []
    for part in parts:
        if part.role == "DIVIDES":
            part.symbol = "∣" if part.symbol == "|" else "∥"
            if kept and kept[-1].symbol == part.symbol == "∣" and not part.children:
                kept[-1].symbol, kept[-1].right = "∥", part.right
                continue
            part.role = "SUCH" if conditional or waiting else "REL"
            waiting = False
        elif part.role == "COLON" and waiting and not any(each.role == "DIVIDES" for each in parts):
            part.role = "SUCH"
            waiting = False
        elif part.role == "COLON":
            waiting = waiting and len(kept) < 20
        kept.append(part)
    return kept


def _ratios(parts: list[Part], within: str) -> list[Part]:
    """The colons of `a:b = c:d` bind tighter than the relation."""
    loose = [part for part in parts if part.role in _LOOSE or part.role == "QUANT"]
    pattern = "".join(part.symbol for part in loose)
    if (":=:" in pattern or pattern.startswith("=:")) and not pattern.strip(":="):
        for part in loose:
            part.role = "JOIN" if part.role == "COLON" else part.role
    return parts


def _connectives(parts: list[Part], within: str) -> list[Part]:
    """∧ and ∨ join statements when there are relations on both sides, and otherwise terms."""
    related = [index for index, part in enumerate(parts) if part.role == "REL" and part.token != "ARROW"]
    terms = len(related) < 2 or all(parts[index].symbol in "=≡" for index in related) and _chained(parts, related)
    for index, part in enumerate(parts):
        if part.role in ("WEDGE", "VEE"):
            loose = not terms and related[0] < index < related[-1]
            part.role = ("AND" if loose else "MEET") if part.role == "WEDGE" else ("OR" if loose else "JOIN")
    return parts


def _chained(parts: list[Part], related: list[int]) -> bool:
    """Whether equations read as the steps of `a∧b = c∧d = e`, where `a = b ∧ c = d` has no ∧ at either end."""
    return any(part.role in ("WEDGE", "VEE") for part in parts[: related[0]] + parts[related[-1] :])


def _moduli(parts: list[Part], within: str) -> list[Part]:
    """`mod` qualifies a whole congruence when it ends one, and is otherwise the remainder of two terms."""
    relation = ""
    latest = None
    for part in parts:
        if part.role in ("MOD", "PMOD"):
            part.role = "PMOD" if part.role == "PMOD" or relation in _CONGRUENCES else "JOIN"
            latest = part
        elif part.role == "REL":
            relation = part.symbol
            if latest:
                latest.role = "JOIN"
        elif part.role in _BREAKS:
            relation, latest = "", None
    return [
        part for index, part in enumerate(parts) if not (part.role == "COMMA" and _role(parts, index + 1) == "PMOD")
    ]


def _quantifiers(parts: list[Part], within: str) -> list[Part]:
    """Put THEN between what a quantifier binds and what it states, however the two were set apart."""
    kept: list[Part] = []
    binding = related = False
    index = 0
    while index < len(parts):
        part = parts[index]
        role = part.role
        index += 1
        after = bool(kept) and kept[-1].role in OPERANDS
        if binding and after and role in ("COMMA", "COLON", "SEMI", "DOT") and index < len(parts):
            part.role, binding = "THEN", False
        elif binding and after and (role in PREFIXES or role == "ATOM" or (role == "LETTER" and not related)):
            kept.append(_separator("THEN", part.left))
            binding = False
        elif role == "QUANT" and after:
            kept.append(_separator("COMMA", part.left))
        binding &= part.role not in _BREAKS
        related |= role not in OPERANDS
        kept.append(part)
        if role == "QUANT":
            binding, related = _role(parts, index) in OPERANDS, False
            stop = index
            while binding and _role(parts, stop + 1) == "COMMA" and _is_name(parts, stop + 2):
                stop += 2
            if stop > index:
                kept.append(branch("LIST", ",", parts[index : stop + 1 : 2]))
                index = stop + 1
    return kept


def _is_name(parts: list[Part], index: int) -> bool:
    """Whether this is one more bound variable, as in `∀x, y ∈ A`, and not the start of `∀x, x = y`."""
    if _role(parts, index) not in OPERANDS or core(parts[index]).token not in ("VAR", "DOTS", "WILD"):
        return False
    following = _role(parts, index + 1)
    if following == "REL":
        repeated = not parts[index].children and parts[index].symbol == parts[index - 2].symbol
        return parts[index + 1].symbol != "=" and not repeated
    return following in ("", "COMMA", "COLON", "DOT", "QUANT")


def _plain(parts: list[Part], within: str) -> list[Part]:
    for part in parts:
        if part.role == "DOT":
            part.role = "MUL"
        elif part.role == "TURNSTILE":
            part.role = "SUCH"
    return parts


# Each step runs only if one of its roles is present.
_STEPS: tuple[tuple[set[str], Callable[[list[Part], str], list[Part]]], ...] = (
    ({"GAP"}, _gaps),
    ({"PHRASE"}, _phrases),
    ({"DIVIDES", "COLON"}, _dividers),
    ({"COLON"}, _ratios),
    ({"WEDGE", "VEE"}, _connectives),
    ({"MOD", "PMOD"}, _moduli),
    ({"QUANT"}, _quantifiers),
    ({"DOT", "TURNSTILE"}, _plain),
)
CONTEXTUAL = frozenset(role for roles, _ in _STEPS for role in roles)


def settle_roles(parts: list[Part], present: set[str], within: str) -> list[Part]:
    """Choose among the meanings of ambiguous marks. `within` is the bracket that opens this run, if any."""
    for roles, step in _STEPS:
        if not roles.isdisjoint(present):
            parts = step(parts, within)
    return parts


def is_differential(parts: list[Part], index: int) -> bool:
    return core(parts[index]).symbol == "d" and _role(parts, index + 1) in OPERANDS


def integrands(parts: list[Part]) -> list[tuple[int, int]]:
    """The sums that stand without brackets between an integral sign and its differential."""
    found = []
    start = 0
    summed = False
    for index, part in enumerate(parts):
        if part.role == "BIG" and core(part).symbol in INTEGRALS:
            start, summed = index + 1, False
        elif not start:
            continue
        elif part.role == "SIGN":
            summed |= index > start
        elif part.role in _LOOSE or part.role in CONTEXTUAL:
            start = 0
        elif part.symbol == "d" and is_differential(parts, index):
            if summed and parts[index - 1].role in OPERANDS:
                found.append((start, index))
            start = 0
    return found


def as_operand(part: Part) -> Part:
    """An operator that stands for itself, as in `x^*` or `(G, +)`."""
    if part.role in ("FUN", "BIG"):
        part.role = "ATOM"
        return part
    leaf = Part("ATOM", "OP", part.symbol, part.start, part.end)
    leaf.left, leaf.right, leaf.pinned = part.left, part.right, part.pinned
    if part.children:
        scripts = {script.token: script for script in part.children}
        node = hanger(leaf, list(scripts.values()), part.left, part.right)
        for extra in part.children:
            if scripts[extra.token] is not extra:
                node = hanger(node, [extra], part.left, part.right)
        return node
    return leaf


def alternate(parts: list[Part], log: Log) -> list[Part]:
    """Make operands and operators take turns: mark unary signs, operators used as operands and empty operands."""
    run: list[Part] = []
    due = True
    last = len(parts) - 1
    for index, part in enumerate(parts):
        role = part.role
        if role in OPERANDS:
            if part.symbol == "d" and not due and is_differential(parts, index):
                part.role = "ATOM"  # ends the argument of `\sin x dx`
            elif run and run[-1].token == "DOTS" and len(run) > 1 and run[-2].role in ("COMMA", "SIGN"):
                operator = run[-2]  # left out after the dots of `1, 2, … n`
                run.append(Part(operator.role, operator.token, operator.symbol, part.left, part.left))
            run.append(part)
            due = False
            continue
        ahead = parts[index + 1].role if index < last else ""
        operand_ahead = ahead in _STARTS or (ahead == "SIGN" and index + 1 < last and _signs_operand(parts, index + 2))
        if role in PREFIXES:
            due = ahead in _STARTS or (operand_ahead and role != "FUN" and part.symbol not in ("max", "min"))
            run.append(part if due else as_operand(part))
        elif not due:
            if role in _LOOSE or part.symbol == "+":
                due = bool(ahead) and (role in _LOOSE or ahead not in _LOOSE)
                run += (part,) if due else (part, Part("EMPTY", "", "", part.right, part.right))
            elif ahead and (ahead not in _LOOSE or not _signs_operand(parts, index + 2)):
                due = True
                run.append(part)
            else:
                if role == "SIGN":
                    run.append(Part("SIGN", "ADD", "+", part.left, part.left))
                run.append(as_operand(part))
        elif role == "SIGN" and operand_ahead:
            part.role = "UNARY"
            run.append(part)
        elif role == "REL" and run and run[-1].role == "REL" and (operand_ahead or ahead == "REL"):
            _double(run[-1], part, log)
        elif operand_ahead and (role in _LOOSE or part.token == "MOD") and (not run or run[-1].role in _LOOSE):
            if run and run[-1].role == role:
                run[-1].children = [*run[-1].children[:3], *part.children]
            else:
                run += (Part("EMPTY", "", "", part.left, part.left), part)
        else:
            if run and operand_ahead and role in ("MUL", "SLASH") and run[-1].role in ("SIGN", "MUL"):
                log.repair("syntax", f"{part.symbol} follows {run[-1].symbol}", part.start, part.end)
            run.append(as_operand(part))
            due = False
    return run


def _signs_operand(parts: list[Part], index: int) -> bool:
    return _role(parts, index) in _STARTS


def _double(first: Part, second: Part, log: Log) -> None:
    """Read two relations in a row as one, as in `>=`."""
    spelled = first.symbol + second.symbol
    if spelled not in _DOUBLED and first.symbol != second.symbol:
        log.repair("syntax", f"{second.symbol} follows {first.symbol}", second.start, second.end)
        first.symbol = spelled[:8]
    else:
        first.symbol = _DOUBLED.get(spelled, first.symbol)
    if first.symbol == "⇒":
        first.role, first.token = "IMPLIES", "LOGIC"
    first.end = first.right = second.right
    first.children = [*first.children[:3], *second.children]
