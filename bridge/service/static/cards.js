// Hits as cards, for the page and the widget. Each piece of a document's text has a box of its own, which is where a
// direction override in it ends.
import { element, typesetParts } from "./typeset.js";

const TAGS_SHOWN = 6;

function linkOf(hit) {
  const url = hit.place?.url ?? hit.source.url;
  // A path is one on the site that shows the hit.
  const usable = typeof url === "string" && /^(https?:\/\/|\/(?![/\\]))/i.test(url) && URL.canParse(url, location.href);
  return usable ? new URL(url, location.href) : null;
}

function linked(hit, ...children) {
  const url = linkOf(hit);
  return url ? Object.assign(element("a", ...children), { href: url, rel: "noreferrer" }) : element("span", ...children);
}

function whereFrom(hit) {
  const { file, line, page } = hit.place ?? {}, url = linkOf(hit);
  // A record with an address of its own came from there, and its file is only a dump.
  if (file && (hit.place.url || !url)) return `${file}${line ? `:${line}` : page ? `, page ${page}` : ""}`;
  return url ? `${url.host}${url.pathname}` : hit.id;
}

// Lists of the hits that would look the same, in the order of each one's best.
export function grouped(hits) {
  const groups = new Map();
  for (const hit of hits) {
    const look = [hit.title.map((part) => part.text).join(""), hit.snippet.text];
    const key = JSON.stringify(look.some(Boolean) ? look : hit.id);
    groups.set(key, [...(groups.get(key) ?? []), hit]);
  }
  return [...groups.values()];
}

function copies(others) {
  const summary = element("summary", `The same in ${others.length} other place${others.length > 1 ? "s" : ""}`);
  return element("details.copies", summary, ...others.map((hit) => element("div", linked(hit, whereFrom(hit)))));
}

// `tag` makes the element for one of the record's tags.
export function card([hit, ...others], tag = (name) => element("span.tag", name)) {
  const title = hit.title.length ? typesetParts(hit.title) : [hit.id];
  const tags = [hit.source.tags ?? []].flat().filter((name) => typeof name === "string").slice(0, TAGS_SHOWN);
  return element(
    "li",
    element("h2", linked(hit, ...title)),
    element("div.about", element("span.from", whereFrom(hit)), ...tags.map(tag)),
    element("p", ...typesetParts(hit.snippet.parts)),
    ...(others.length ? [copies(others)] : []),
  );
}
