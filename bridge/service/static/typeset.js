// Text and TeX as DOM. What a document says reaches the page as a text node, or through KaTeX with trust off.
import katex from "./katex/module.js";

// KaTeX takes a colour but no class, so marks get this one first and the style sheet's afterwards.
const MARKER = { tex: "#010203", css: "rgb(1, 2, 3)" };
const MACROS = {
  "\\qvar": "{?\\mathit{#1}}", "\\exact": "{#1}", "\\mbox": "\\text{#1}", "\\label": "\\@firstoftwo{}{#1}",
};

// `name` is a tag, perhaps with a class: "p.about".
export function element(name, ...children) {
  const [tag, className] = name.split("."), made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

// [text, marked] pairs. The server counts code points, not UTF-16 units.
function pieces(text, marks) {
  const characters = [...text], found = [];
  let at = 0;
  for (const [start, end] of marks) {
    found.push([characters.slice(at, start).join(""), false], [characters.slice(start, end).join(""), true]);
    at = end;
  }
  return [...found, [characters.slice(at).join(""), false]];
}

export function typeset(tex, marks = []) {
  const coloured = pieces(tex, marks).map(([text, marked]) => (marked ? `{\\textcolor{${MARKER.tex}}{${text}}}` : text));
  const span = element("span"), displayMode = /\\begin\{(align|gather|equation|CD)|\\tag/.test(tex);
  // The body of an `align` comes without its environment.
  for (const attempt of [coloured.join(""), tex].flatMap((body) => [body, `\\begin{aligned}${body}\\end{aligned}`])) {
    try {
      katex.render(attempt, span, { strict: false, trust: false, maxSize: 10, displayMode, macros: { ...MACROS } });
    } catch {
      continue;
    }
    for (const node of span.querySelectorAll("span[style]")) {
      if (node.style.color !== MARKER.css) continue;
      node.style.color = "";
      node.classList.add("marked");
    }
    return span;
  }
  return element("code", tex);
}

export function typesetParts(parts) {
  return parts.flatMap((part) => (part.math ? [typeset(part.text, part.marks)]
    : pieces(part.text, part.marks).map(([text, marked]) => (marked ? element("mark", text) : text))));
}
