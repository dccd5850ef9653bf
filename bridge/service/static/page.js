// Everything a document says reaches the page through textContent, or through KaTeX with trust off.
"use strict";
const PAGE = 10;
const EXAMPLES = ["$a^2+b^2$", "sum $\\sum_{i=1}^m i^3$", "$\\frac{?a}{?b}=\\sqrt{?c}$", "$e^{i\\pi}+1$~"];
const SCAFFOLDING = ["BASE", "HANGER", "SIGN"];
const byId = (id) => document.getElementById(id);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

// The server counts code points, not UTF-16 units.
function pieces(text, marks) {
  const characters = [...text], found = [];
  let at = 0;
  for (const [start, end] of marks) {
    found.push([characters.slice(at, start).join(""), false], [characters.slice(start, end).join(""), true]);
    at = end;
  }
  return [...found, [characters.slice(at).join(""), false]];
}

function typeset(tex, marks = []) {
  const coloured = pieces(tex, marks).map(([text, marked]) => (marked ? `{\\textcolor{#c2410c}{${text}}}` : text));
  const span = element("span");
  for (const attempt of [coloured.join(""), tex]) {
    try {
      katex.render(attempt, span, { strict: false, trust: false, maxSize: 10, displayMode: /\\begin\{(align|gather)/.test(tex) });
      return span;
    } catch {
      continue;
    }
  }
  return element("code", tex);
}

function withMath(text) {
  return text.split(/\$+([^$]+)\$+/).map((part, position) => (position % 2 ? typeset(part) : part));
}

async function ask(path, body) {
  const headers = { "Content-Type": "application/json" };
  if (byId("key").value) headers.Authorization = `Bearer ${byId("key").value}`;
  const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) });
  if (response.status === 401) byId("key").hidden = false;
  const answer = await response.json();
  if (!response.ok) throw new Error(response.status === 401 ? "Enter the API key." : answer.message);
  return answer;
}

function drawTree(node, spans) {
  const children = node.children ?? [];
  const plain = SCAFFOLDING.includes(node.token) && !"-±∓".split("").includes(node.symbol);
  if (plain && children.length === 1) return drawTree(children[0], spans);
  const [start, end] = node.span;
  const matched = spans.some(([from, to]) => from <= start && end <= to);
  const label = element(matched ? "mark" : "span", `${node.token} ${node.symbol}`);
  return element("li", label, element("ul", ...children.map((child) => drawTree(child, spans))));
}

function foldOut(match) {
  const renamed = Object.entries(match.mapping).filter(([from, to]) => from !== to).map((pair) => pair.join("→"));
  const bound = Object.entries(match.bindings).map(([name, tex]) => `?${name} = ${tex}`);
  const trees = element("div");
  trees.className = "trees";
  const details = element("details", element("summary", ["Why it matched", ...renamed, ...bound].join(" · ")), trees);
  details.addEventListener("toggle", async () => {
    const sides = [["Query", match.query, match.query_spans], ["Document", match.tex, match.spans]];
    try {
      trees.replaceChildren(...await Promise.all(sides.map(async ([name, tex, spans]) =>
        element("div", element("b", name), element("ul", drawTree((await ask("analyze", { tex })).tree, spans))))));
    } catch (error) {
      trees.textContent = error.message;
    }
  }, { once: true });
  return details;
}

function drawHit(hit) {
  const { title, url } = hit.source;
  const linked = typeof url === "string" && /^https?:\/\//i.test(url);
  const name = element(linked ? "a" : "span", ...withMath(String(title || hit.id)));
  if (linked) Object.assign(name, { href: url, rel: "noreferrer" });
  const parts = hit.snippet.parts.flatMap((part) => (part.math ? [typeset(part.text, part.marks)]
    : pieces(part.text, part.marks).map(([text, marked]) => (marked ? element("mark", text) : text))));
  return element("li", element("h2", name), element("p", ...parts), ...hit.matches.slice(0, 1).map(foldOut));
}

function address(q, page) {
  const index = new URLSearchParams(location.search).get("index");
  return `?${new URLSearchParams({ q, ...(page > 1 && { page }), ...(index && { index }) })}`;
}

function preview() {
  const text = byId("q").value.replace(/\\qvar\b/g, "\\underline").replace(/\\exact\b/g, "");
  byId("preview").replaceChildren(...(text.includes("$") ? withMath(text) : /[\\^=]/.test(text) ? [typeset(text)] : []));
}

async function show() {
  const asked = location.search, parameters = new URLSearchParams(asked);
  const query = parameters.get("q") ?? "", page = Math.max(1, parseInt(parameters.get("page"), 10) || 1);
  byId("q").value = query;
  preview();
  let results = { hits: [], more: false }, status = "";
  if (query.trim()) {
    byId("status").textContent = "Searching…";
    try {
      results = await ask("search", { query, index: parameters.get("index"), size: PAGE, offset: (page - 1) * PAGE });
      status = [...results.warnings, ...(results.hits.length ? [] : ["No hits."])].join("\n");
    } catch (error) {
      status = error.message;
    }
  }
  if (asked !== location.search) return;
  byId("status").textContent = status;
  byId("hits").replaceChildren(...results.hits.map(drawHit));
  Object.assign(byId("previous"), { hidden: page === 1, href: address(query, page - 1) });
  Object.assign(byId("next"), { hidden: !results.more, href: address(query, page + 1) });
}

function go(event, target) {
  event.preventDefault();
  history.pushState(null, "", target);
  scrollTo(0, 0);
  show();
}

byId("examples").append(...EXAMPLES.map((query) => Object.assign(element("a", query), { href: address(query, 1) })));
for (const link of document.querySelectorAll("#examples a, nav a")) link.onclick = (event) => go(event, link.href);
byId("search").onsubmit = (event) => go(event, address(byId("q").value, 1));
byId("q").oninput = preview;
onpopstate = show;
show();
