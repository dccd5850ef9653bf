"""Plain questions, each with a text that answers it and one that does not."""

import json
from pathlib import Path

CASES = [
    json.loads(line) for line in (Path(__file__).parents[1] / "cases" / "questions.jsonl").read_text().splitlines()
]
QUESTIONS = [
    *((case["query"], case["better"], case["worse"]) for case in CASES),
    ("Who found F=ma?", "Newton's second law is F = ma, for a constant mass.", "Ohm's law is $V=IR$."),
    ("Why does a^2+b^2=c^2 hold?", "Pythagoras showed a^2+b^2=c^2 by areas.", "A hyperbola has $x^2-y^2=1$."),
    ("What is PV=nRT?", "An ideal gas obeys PV=nRT.", "The work is $W=Fs$."),
    ("What does O(n^2) mean?", "An O(n^2) algorithm takes quadratic time.", "Let $f(x^3)$ be given."),
    ("Is e^(i*pi)+1=0 true?", "Euler's identity says e^(i*pi)+1=0.", "We solve $x^{2}+1=0$."),
    ("Is P=NP?", "Whether P=NP is open.", "Newton has $F=ma$."),
    ("What is 1/2?", "1/2 is one half.", "The ratio $a/b$."),
    ("What is \\alpha + \\beta?", "The sum \\alpha + \\beta of the roots.", "The product $xy+1$."),
    ("how does rm -rf work", "rm -rf removes recursively.", "rm removes a file."),
    ("Why is the sum NOT finite?", "The sum is not finite, as its terms grow.", "The sum of two squares."),
]
