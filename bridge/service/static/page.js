// The search page. Its whole state is in the address, so any view can be shared.
import { card, grouped } from "./cards.js";
import { ask } from "./client.js";
import { advice, note, notesOf } from "./notes.js";
import { paletteFor } from "./palette.js";
import { element, typesetParts } from "./typeset.js";
import { whyItMatched } from "./why.js";

const PAGE = 10, PREVIEW_DELAY = 120, FACET_VALUES = 8;
// Counting compares no more documents than this, and past them says "at least".
const COUNTED = 1000;
const EXAMPLES = [
  "$a^2+b^2$", "induction $\\sum_{i=1}^m i^3$", "$\\int_{?a}^{?b} ?f\\,dx=\\sqrt{?c}$", "$e^{ix}=\\cos x-i\\sin x$~",
];
// Unless the address names others, those of these fields that the hits have.
const FACETS = ["tags", "type", "kind", "category", "categories", "subject", "source"];
const byId = (id) => document.getElementById(id);
let searching, previewing;

const post = (path, body, signal) => ask(path, body, { key: sessionStorage.getItem("key"), signal });

// `narrow` is a list of "field:value".
function state() {
  const given = new URLSearchParams(location.search), page = Math.max(1, parseInt(given.get("page"), 10) || 1);
  return { q: given.get("q") ?? "", page, index: given.get("index"), facets: given.get("facets"), narrow: given.getAll("narrow") };
}

// A link to another view, on its first page unless `changes` says.
function link(changes, name, ...children) {
  const { page, narrow, ...rest } = { ...state(), page: 1, ...changes };
  const pairs = [...Object.entries({ ...rest, page: page > 1 && page }), ...narrow.map((value) => ["narrow", value])];
  const made = Object.assign(element(name, ...children), { href: `?${new URLSearchParams(pairs.filter(([, value]) => value))}` });
  made.onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    go(event, made.href);
    // The next Tab then reaches the first hit.
    byId("status").focus({ preventScroll: true });
  };
  return made;
}

function go(event, target) {
  event.preventDefault();
  history.pushState(null, "", target);
  byId("help").open = false;
  scrollTo(0, 0);
  show();
}

function narrowing(choice, name, ...children) {
  const { narrow } = state(), others = narrow.filter((other) => other.toLowerCase() !== choice.toLowerCase());
  const chosen = others.length < narrow.length, made = link({ narrow: chosen ? others : [...narrow, choice] }, name, ...children);
  if (chosen) made.ariaCurrent = "true";
  return made;
}

function drawFacets(facets, narrow) {
  // What is chosen is always there, so that it can be taken off again.
  const chosen = narrow.map((choice) => narrowing(choice, "a", element("span", choice), element("span.count", "×")));
  const offered = Object.entries(facets).flatMap(([field, counts]) => {
    const links = Object.entries(counts).sort(([, a], [, b]) => b - a).map(([value, count]) => (
      narrowing(`${field}:${value}`, "a", element("span", value), element("span.count", count.toLocaleString("en")))
    )).filter((made) => !made.ariaCurrent).slice(0, FACET_VALUES);
    return links.length ? [element("h3", field), ...links] : [];
  });
  byId("facets").replaceChildren(...chosen, ...offered);
}

function drawHits({ hits, index }) {
  byId("hits").replaceChildren(...grouped(hits).map((group) => {
    const drawn = card(group, (name) => narrowing(`tags:${name}`, "a.tag", name)), { matches } = group[0];
    if (matches.length) drawn.append(whyItMatched(matches.slice(0, 3), index, (formula) => post("analyze", formula)));
    return drawn;
  }));
}

function counted({ total, total_exact: exact }, last) {
  if (!total) return `. ${exact ? "None is" : "None seems"} a close match`;
  const number = `${exact ? "" : "at least "}${total.toLocaleString("en")}`;
  return total >= last ? ` of ${number}` : `, with ${number} close match${total > 1 ? "es" : ""}`;
}

// The count, the facets and the spelling come after the hits, which so need not wait for them.
async function drawOverview(asked, { hits }, signal) {
  const { page, facets: named, narrow } = state();
  const facets = named?.split(",") ?? FACETS.filter((field) => hits.some((hit) => field in hit.source));
  const body = { ...asked, size: 0, candidates: 1, count: true, suggest: true, max_checked: COUNTED };
  const overview = await post("search", { ...body, facets }, signal).catch((error) => {
    if (error.status !== 422) throw error;
    return post("search", body, signal);
  });
  if (hits.length) byId("status").append(counted(overview, (page - 1) * PAGE + hits.length));
  if (overview.suggestion) byId("suggestion").append("Did you mean ", link({ q: overview.suggestion }, "a", overview.suggestion), "?");
  drawFacets(overview.facets, narrow);
}

function drawFailure(error) {
  const locked = error.status === 401;
  byId("status").textContent = "";
  byId("notes").append(note(locked && sessionStorage.getItem("key") ? "That key was not accepted." : error.message));
  byId("unlock").hidden = !locked;
  if (locked) byId("key").focus();
}

async function show() {
  searching?.abort();
  const { signal } = (searching = new AbortController()), { q, page, index, narrow } = state(), offset = (page - 1) * PAGE;
  byId("q").value = q;
  document.title = q ? `${q} – mathbridge` : "mathbridge";
  document.body.classList.toggle("searched", Boolean(q.trim()));
  for (const id of ["status", "suggestion", "notes", "hits", "pages"]) byId(id).replaceChildren();
  byId("unlock").hidden = true;
  drawFacets({}, narrow);
  preview();
  if (!q.trim()) return;
  byId("status").textContent = "Searching…";
  const asked = { query: q, index, narrow: {} };
  for (const [field, ...value] of narrow.map((choice) => choice.split(":"))) {
    asked.narrow = { ...asked.narrow, [field]: [...(Object.hasOwn(asked.narrow, field) ? asked.narrow[field] : []), value.join(":")] };
  }
  try {
    const results = await post("search", { ...asked, size: PAGE, offset, suggest: false }, signal), shown = results.hits.length;
    byId("status").textContent = shown ? `Hits ${offset + 1} to ${offset + shown}` : `No ${offset ? "more " : ""}hits.`;
    byId("notes").append(...notesOf(results), ...(shown || offset ? [] : [advice(q, narrow.length)]));
    drawHits(results);
    if (page > 1) byId("pages").append(Object.assign(link({ page: page - 1 }, "a", "← Previous"), { id: "previous" }));
    if (results.more) byId("pages").append(Object.assign(link({ page: page + 1 }, "a", "Next →"), { id: "next" }));
    // The hits stand without it.
    drawOverview(asked, results, signal).catch(() => {});
  } catch (error) {
    if (!signal.aborted) drawFailure(error);
  }
}

async function preview() {
  previewing?.abort();
  const { signal } = (previewing = new AbortController()), query = byId("q").value;
  await new Promise((resume) => setTimeout(resume, PREVIEW_DELAY));
  const asked = query.trim() && post("preview", { query, index: state().index }, signal).catch(() => ({}));
  const { parts = [] } = await asked;
  if (!signal.aborted) byId("preview").replaceChildren(...(parts.some((part) => part.math) ? typesetParts(parts) : []));
}

// A link may bring the read key. In the fragment it reaches no log.
const givenKey = new URLSearchParams(location.hash.slice(1)).get("key");
if (givenKey) sessionStorage.setItem("key", givenKey);
byId("examples").append(...EXAMPLES.map((q) => {
  const parts = q.split("$").map((text, position) => ({ text, math: position % 2 === 1, marks: [] }));
  return Object.assign(link({ q, narrow: [] }, "a", ...typesetParts(parts)), { title: q });
}));
byId("palette").append(...paletteFor(byId("q")));
byId("search").onsubmit = (event) => {
  go(event, link({ q: byId("q").value, narrow: [] }, "a").href);
  // A phone's keyboard would cover the hits.
  if (matchMedia("(pointer: coarse)").matches) byId("q").blur();
};
byId("unlock").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("key", byId("key").value);
  byId("q").focus();
  show();
};
byId("q").oninput = preview;
onpopstate = show;
if (!state().q) byId("q").focus();
show();
