"""What is this expression worth, whatever its form? docs/values.md says what is assumed.

    reading      a tree becomes expressions: arithmetic where the notation has some, made-up functions elsewhere
    equations    a relation becomes differences, which its rearrangements only scale
    rough        one quick evaluation gives every subexpression values that a renaming only reorders
    terms        those become index terms
    renaming     the ways to rename one expression so that it may equal another
    confirming   whether it does, at other points and with the rounding error measured
    comparing    those two, for each form of an expression or a relation

Terms are stored, so a change to what any expression is worth needs a new format version.
"""
