// Symbols and templates to put in the search box.
import { element, typeset } from "./typeset.js";

// A name, and the TeX. In it, what stands between « and » is selected, ready to be typed over.
const KEYS = [
  ["fraction", "\\frac{«a»}{b}"], ["power", "x^{«n»}"], ["index", "x_{«i»}"], ["square root", "\\sqrt{«x»}"],
  ["sum", "\\sum_{k=1}^{n} «a_k»"], ["integral", "\\int_{a}^{b} «f(x)»\\,dx"], ["limit", "\\lim_{x\\to 0} «f(x)»"],
  ["derivative", "\\frac{d}{dx} «f(x)»"], ["binomial", "\\binom{«n»}{k}"],
  ["matrix", "\\begin{pmatrix}«a»&b\\\\c&d\\end{pmatrix}"], ["anything", "?«a»"],
  ...Object.entries({
    "at most": "le", "at least": "ge", "not equal": "ne", "plus or minus": "pm", times: "times", in: "in",
    subset: "subseteq", infinity: "infty", pi: "pi", theta: "theta", alpha: "alpha", lambda: "lambda",
  }).map(([name, command]) => [name, `\\${command} `]),
];

function insert(box, template) {
  const { selectionStart: start, selectionEnd: end, value } = box;
  // A query that has math with no dollars would lose it if it got some.
  const inMath = value.slice(0, start).split(/\$+/).length % 2 === 0 || (!value.includes("$") && /[\\^=_]/.test(value));
  const [before, slot = "", after = ""] = template.split(/[«»]/), dollar = inMath ? "" : "$";
  const opening = `${!inMath && /\S$/.test(value.slice(0, start)) ? " " : ""}${dollar}${before}`;
  const filling = (slot && value.slice(start, end)) || slot;
  box.setRangeText(`${opening}${filling}${after}${dollar}`, start, end);
  box.focus();
  box.setSelectionRange(start + opening.length, start + opening.length + filling.length);
  box.dispatchEvent(new Event("input"));
}

export function paletteFor(box) {
  return KEYS.map(([name, template]) => Object.assign(element("button", typeset(template.replace(/[«»]/g, ""))), {
    type: "button", title: name, ariaLabel: name, onclick: () => insert(box, template),
  }));
}
