// The widget's box. It lives in a shadow tree, out of reach of the site's styles and its own typesetter.
const SIZE = 8, DELAY = 300;

function styleSheet(name) {
  const href = new URL(name, import.meta.url);
  return Object.assign(document.createElement("link"), { rel: "stylesheet", crossOrigin: "anonymous", href });
}

// Browsers ignore the fonts that a shadow tree declares.
function katexStyle() {
  const link = styleSheet("katex/katex.min.css");
  link.onload = () => {
    for (const { style } of [...link.sheet.cssRules].filter((rule) => rule instanceof CSSFontFaceRule)) {
      const [family, weight, slant, source] = ["font-family", "font-weight", "font-style", "src"].map((name) => style.getPropertyValue(name));
      const url = new URL(source.match(/fonts\/[\w-]+\.woff2/)[0], link.href);
      document.fonts.add(new FontFace(family.replaceAll('"', ""), `url("${url}")`, { weight, style: slant }));
    }
  };
  return link;
}

export function fill(host, { key, index, placeholder = "Search words and formulas" }) {
  const root = host.attachShadow({ mode: "open" }), make = (tag, values) => Object.assign(document.createElement(tag), values);
  const box = make("input", { type: "search", placeholder, ariaLabel: placeholder, autocapitalize: "off", spellcheck: false });
  const form = make("form", { role: "search" }), panel = make("div", { id: "panel", hidden: true, tabIndex: -1 });
  form.append(box);
  root.append(styleSheet("cards.css"), styleSheet("box.css"), form, panel);
  let searching, timer, loading;

  // A reader who never searches loads no typesetter.
  function load() {
    if (!loading) root.prepend(katexStyle());
    return (loading ??= Promise.all(["cards", "client", "notes", "typeset"].map((name) => import(`./${name}.js`))));
  }

  async function found(query, offset, signal) {
    const [{ card, grouped }, { ask }, { advice, note, notesOf }, { element }] = await load();
    const identified = (id, ...children) => Object.assign(element(...children), { id });
    const button = (text, onclick) => Object.assign(element("button", text), { type: "button", onclick });
    let results;
    try {
      results = await ask("search", { query, index, size: SIZE, offset, suggest: true }, { key, signal });
    } catch (error) {
      return [Object.assign(identified("notes", "div", note(error.message)), { role: "alert" })];
    }
    const { hits, suggestion, more } = results, mend = () => search(0, suggestion);
    const status = hits.length ? `Hits ${offset + 1} to ${offset + hits.length}` : "No hits.";
    return [
      Object.assign(identified("status", "p", status), { role: "status" }),
      identified("suggestion", "p", ...(suggestion ? ["Did you mean ", button(suggestion, mend), "?"] : [])),
      identified("notes", "div", ...notesOf(results), ...(hits.length ? [] : [advice(query, false)])),
      identified("hits", "ol", ...grouped(hits).map((group) => card(group))),
      element("nav", ...[offset && button("← Previous", () => search(offset - SIZE)), more && button("Next →", () => search(offset + SIZE))].filter(Boolean)),
    ];
  }

  // The panel floats over the page, as a sidebar may be narrow and may clip what leaves it.
  function place() {
    const { left, bottom, width } = box.getBoundingClientRect(), room = document.documentElement.clientWidth;
    const wide = Math.min(Math.max(width, 560), room - 16);
    const sides = { top: bottom + 4, left: Math.max(8, Math.min(left, room - wide - 8)), width: wide, maxHeight: innerHeight - bottom - 16 };
    for (const [side, pixels] of Object.entries(sides)) panel.style[side] = `${pixels}px`;
  }

  function open(shown) {
    panel.hidden = !shown;
    panel.togglePopover?.(shown);
    if (shown) place();
  }

  async function search(offset = 0, query = box.value) {
    clearTimeout(timer);
    searching?.abort();
    const { signal } = (searching = new AbortController());
    if (box.value !== query) box.value = query;
    const nodes = query.trim() ? await found(query, offset, signal) : [];
    if (signal.aborted) return;
    if (panel.contains(root.activeElement)) panel.focus();
    panel.replaceChildren(...nodes);
    open(nodes.length > 0);
    panel.scrollTop = 0;
  }

  panel.popover = "manual";
  form.onsubmit = (event) => {
    event.preventDefault();
    search();
  };
  box.oninput = () => {
    clearTimeout(timer);
    timer = setTimeout(search, DELAY);
  };
  box.onfocus = () => {
    load();
    open(panel.hasChildNodes());
  };
  // MkDocs and Sphinx take letters for shortcuts, and cannot see that these are typed in a box.
  for (const kind of ["keydown", "keypress", "keyup"]) host.addEventListener(kind, (event) => event.stopPropagation());
  host.addEventListener("keydown", (event) => {
    if (event.key !== "Escape" || panel.hidden) return;
    event.preventDefault();
    box.focus();
    open(false);
  });
  panel.addEventListener("click", (event) => event.target.closest("a") && open(false));
  for (const kind of ["pointerdown", "focusin"]) document.addEventListener(kind, (event) => event.target === host || open(false));
  for (const kind of ["resize", "scroll"]) addEventListener(kind, () => panel.hidden || place(), true);
}
