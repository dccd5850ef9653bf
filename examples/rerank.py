"""Put another engine's passages in order, with no index: python rerank.py SERVICE_URL

Start the service with: mathbridge serve
"""

import json
import sys
from urllib.request import Request, urlopen

passages = ["A line has $y=mx+c$.", "A circle has $x^2+y^2=r^2$."]
body = json.dumps({"query": "$a^2+b^2=c^2$", "documents": passages, "top_n": 1}).encode()
with urlopen(Request(f"{sys.argv[1]}/v2/rerank", body, {"Content-Type": "application/json"})) as answer:
    print(passages[json.load(answer)["results"][0]["index"]])
