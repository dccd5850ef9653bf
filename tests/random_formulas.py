"""Seeded random formulas, small enough that many share their parts."""

SHAPES = [
    *["{0}+{1}", "{0}-{1}", "{0}+{1}+{2}", "({0})({1})", "\\frac{{{0}}}{{{1}}}", "\\sqrt{{{0}}}"],
    *["({0})^{{{1}}}", "x_{{{0}}}^{{{1}}}", "\\sin({0})", "f({0})", "g({0},{1},{2})"],
]
RELATIONS = ["{0}", "{0}", "{0}={1}", "{0}<{1}", "{0}<{1}\\le {2}", "{0}={1}={2}", "{0}<{1}>{2}"]


def expression(rng, depth, leaves="abxy12"):
    if depth == 0 or rng.random() < 0.25:
        return rng.choice(leaves)
    return rng.choice(SHAPES).format(*(expression(rng, depth - 1, leaves) for _ in range(3)))


def formula(rng, depth=2, leaves="abxy12"):
    return rng.choice(RELATIONS).format(*(expression(rng, depth, leaves) for _ in range(3)))
