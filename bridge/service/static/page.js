// The search page. Its whole state is in the address, so any view can be shared.
"use strict";
const PAGE = 10;
const EXAMPLES = [
  "$a^2+b^2$", "induction $\\sum_{i=1}^m i^3$", "$\\int_{?a}^{?b} ?f\\,dx=\\sqrt{?c}$", "$e^{ix}=\\cos x-i\\sin x$~",
];
const byId = (id) => document.getElementById(id);
let searches = 0;

async function ask(path, body) {
  const headers = { "Content-Type": "application/json" }, key = sessionStorage.getItem("key");
  // A header is bytes, and the key may be any text.
  if (key) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}`;
  const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) }).catch(() => {
    throw new Error("The service cannot be reached.");
  });
  byId("unlock").hidden = response.status !== 401;
  if (response.status === 401) {
    byId("key").focus();
    throw new Error(key ? "That API key was not accepted." : "This service needs its API key.");
  }
  if (response.ok) return response.json();
  throw new Error((await response.json().catch(() => ({}))).message ?? `The service answered HTTP ${response.status}.`);
}

async function figure(name, formula, spans) {
  const { tree, read_as: readings } = await ask("analyze", formula);
  const caption = element("figcaption", `${name}: `, formula.typed ? typeset(readings[0]) : typeset(formula.tex, spans));
  return element("figure", caption, drawTree(tree, spans, `Operator tree of ${formula.tex}`));
}

function foldOut(matches, index) {
  const renamed = Object.entries(matches[0].mapping).filter(([from, to]) => from !== to).map((pair) => pair.join("→"));
  const bound = Object.entries(matches[0].bindings).flatMap(([name, tex]) => [` · ?${name} = `, typeset(tex)]);
  const { equal, equal_side: side, contained } = matches[0];
  const value = side ? ["equal in value to one side"] : equal && !contained ? ["equal in value"] : [];
  const summary = element("summary", ["Why it matched", ...value, ...renamed].join(" · "), ...bound);
  const body = element("div"), details = element("details", summary, body);
  details.ontoggle = async () => {
    if (!details.open || body.childElementCount) return;
    try {
      body.replaceChildren(...await Promise.all(matches.map(async (match) => Object.assign(element(
        "div",
        await figure("Query", { tex: match.query, typed: match.typed, index }, match.query_spans),
        await figure("Document", { tex: match.tex }, match.spans),
      ), { className: "trees" }))));
    } catch (error) {
      body.textContent = error.message;
    }
  };
  return details;
}

function drawHit(hit, index) {
  const url = hit.place?.url ?? hit.source.url, linked = typeof url === "string" && /^https?:\/\//i.test(url);
  const name = element(linked ? "a" : "span", ...(hit.title.length ? typesetParts(hit.title) : [hit.id]));
  if (linked) Object.assign(name, { href: url, rel: "noreferrer" });
  const why = hit.matches.length ? [foldOut(hit.matches.slice(0, 3), index)] : [];
  return element("li", element("h2", name), element("p", ...typesetParts(hit.snippet.parts)), ...why);
}

function address(q, page) {
  const index = new URLSearchParams(location.search).get("index");
  return `?${new URLSearchParams({ q, ...(page > 1 && { page }), ...(index && { index }) })}`;
}

function preview() {
  const nodes = typesetQuery(byId("q").value);
  byId("preview").replaceChildren(...(nodes.some((node) => node instanceof Node) ? nodes : []));
}

async function show() {
  const turn = ++searches, parameters = new URLSearchParams(location.search);
  const query = parameters.get("q") ?? "", page = Math.max(1, parseInt(parameters.get("page"), 10) || 1);
  byId("q").value = query;
  document.title = query ? `${query} – mathbridge` : "mathbridge";
  preview();
  let results = { hits: [], warnings: [], more: false }, status = "";
  if (query.trim()) {
    byId("status").textContent = "Searching…";
    try {
      const offset = (page - 1) * PAGE;
      results = await ask("search", { query, index: parameters.get("index"), size: PAGE, offset });
      const shown = results.hits.length;
      status = shown ? `Hits ${offset + 1} to ${offset + shown} in ${results.index}` : "No hits.";
    } catch (error) {
      results.warnings = [error.message];
    }
  }
  if (turn !== searches) return;
  byId("status").textContent = status;
  byId("notes").textContent = results.warnings.join("\n");
  byId("hits").replaceChildren(...results.hits.map((hit) => drawHit(hit, results.index)));
  Object.assign(byId("previous"), { hidden: page === 1, href: address(query, page - 1) });
  Object.assign(byId("next"), { hidden: !results.more, href: address(query, page + 1) });
}

function go(event, target) {
  event.preventDefault();
  history.pushState(null, "", target);
  scrollTo(0, 0);
  show();
}

for (const query of EXAMPLES) {
  byId("examples").append(Object.assign(element("a", ...typesetQuery(query)), { href: address(query, 1), title: query }));
}
for (const link of document.querySelectorAll("nav a")) {
  link.onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    go(event, link.href);
    // The next Tab then reaches the first hit.
    byId("status").focus({ preventScroll: true });
  };
}
byId("search").onsubmit = (event) => go(event, address(byId("q").value, 1));
byId("unlock").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("key", byId("key").value);
  byId("q").focus();
  show();
};
byId("q").oninput = preview;
onpopstate = show;
show();
