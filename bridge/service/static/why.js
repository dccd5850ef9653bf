// The fold-out under a hit: what was renamed or bound, and the two operator trees.
import { drawTree } from "./trees.js";
import { element, typeset } from "./typeset.js";

async function figure(name, formula, spans, analyze) {
  const { tree, read_as: readings } = await analyze(formula);
  const caption = element("figcaption", `${name}: `, formula.typed ? typeset(readings[0]) : typeset(formula.tex, spans));
  return element("figure", caption, drawTree(tree, spans, `Operator tree of ${formula.tex}`));
}

export function whyItMatched(matches, index, analyze) {
  const renamed = Object.entries(matches[0].mapping).filter(([from, to]) => from !== to).map((pair) => pair.join("→"));
  const bound = Object.entries(matches[0].bindings).flatMap(([name, tex]) => [` · ?${name} = `, typeset(tex)]);
  const { equal, equal_side: side, contained } = matches[0];
  const value = side ? ["equal in value to one side"] : equal && !contained ? ["equal in value"] : [];
  const summary = element("summary", ["Why it matched", ...value, ...renamed].join(" · "), ...bound);
  const body = element("div"), details = element("details.why", summary, body);
  details.ontoggle = async () => {
    if (!details.open || body.childElementCount) return;
    try {
      body.replaceChildren(...await Promise.all(matches.map(async (match) => element(
        "div.trees",
        await figure("Query", { tex: match.query, typed: match.typed, index }, match.query_spans, analyze),
        await figure("Document", { tex: match.tex }, match.spans, analyze),
      ))));
    } catch (error) {
      body.textContent = error.message;
    }
  };
  return details;
}
