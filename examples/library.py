"""Index some records and search them, with no server: python library.py"""

from mathbridge import MathIndex

with MathIndex("example-library") as index:
    index.ingest(
        [
            {"id": "circle", "text": "A circle has $x^2+y^2=r^2$.", "tags": ["geometry"]},
            {"id": "modulus", "text": r"The modulus is $|z|=\sqrt{u^2+v^2}$.", "tags": ["complex", "geometry"]},
            {"id": "sum", "text": r"By induction, $\sum_{k=1}^n k=\frac{n(n+1)}{2}$.", "tags": ["algebra"]},
        ]
    )
    results = index.search("$a^2+b^2$", size=2, facets=["tags"], timeout=5)
    for hit in results:
        print(hit.id, hit.matches[0].mapping, hit.snippet)
    print(results.total, "matches:", results.facets)
    print("Did you mean:", index.search("inductoin").suggestion)
