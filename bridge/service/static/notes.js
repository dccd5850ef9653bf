// The service's errors and warnings, which are written for a terminal, as sentences for a reader.
import { element } from "./typeset.js";

const POINTING = /^(.*), at character \d+\n {2}(.*)\n {2}( *)(\^+)$/;
const CUT_SHORT = "This search was cut short, so some matches may be missing. A simpler query may find them.";
// What only the service's owner can act on, and what `CUT_SHORT` says.
const NOT_FOR_READERS = /`mathbridge |max_checked|^partial answer|^the search was stopped|^some formulas took too long/;

function sentence(text) {
  return `${text[0].toUpperCase()}${text.slice(1)}${/[.?]$/.test(text) ? "" : "."}`;
}

export function note(message) {
  const [, said = message, around, indent, carets] = message.match(POINTING) ?? [];
  const words = sentence(said.replace(/^repaired: (.*)/, "your formula was searched, but check it: $1"));
  if (around === undefined) return element("p", words);
  const characters = [...around], end = indent.length + carets.length;
  const [before, at, after] = [[0, indent.length], [indent.length, end], [end]].map((cut) => characters.slice(...cut).join(""));
  return element("p", words, " ", element("code", before, element("mark", at || " "), after));
}

export function notesOf(results) {
  const told = results.warnings.filter((warning) => !NOT_FOR_READERS.test(warning));
  return [...told, ...(results.complete ? [] : [CUT_SHORT])].map(note);
}

export function advice(query, narrowed) {
  const tries = [
    narrowed && "Take a filter off.",
    /(^|\s)[+"]|\bAND\b/.test(query) && "Leave out the + or the quotes, which make a part required.",
    /(^|\s)-\S|\bNOT\b/.test(query) && "Leave out the - or NOT, which rule documents out.",
    "Try other words, or a smaller part of the formula.",
    !query.includes("$") && "Put a formula between dollars, as in $a^2+b^2$.",
  ];
  return element("ul.advice", ...tries.filter(Boolean).map((text) => element("li", text)));
}
