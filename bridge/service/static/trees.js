// An operator tree as SVG, with the matched nodes coloured.
const ROW = 42, NODE = 26, GAP = 8, LETTER = 8;
const SCAFFOLDING = ["BASE", "HANGER", "SIGN"];
const LABELS = { SUPSCRIPT: "sup", SUBSCRIPT: "sub", HANGER: "script" };

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// The tree without the nodes that only hold one other, and with the room that each part needs.
function measured(node, spans) {
  const holder = SCAFFOLDING.includes(node.token) && ["", "+"].includes(node.symbol);
  if (holder && node.children.length === 1) return measured(node.children[0], spans);
  const children = node.children.map((child) => measured(child, spans));
  const symbol = node.token === "WILD" ? `?${node.symbol}` : node.symbol;
  const label = LABELS[node.token] ?? (symbol || node.token.toLowerCase());
  const width = Math.max(NODE, [...label].length * LETTER + 12);
  const below = children.reduce((sum, child) => sum + child.room, 0);
  const matched = spans.some(([from, to]) => from <= node.span[0] && node.span[1] <= to);
  const rows = 1 + Math.max(0, ...children.map((child) => child.rows));
  return { token: node.token, label, width, children, below, matched, rows, room: Math.max(width + GAP, below) };
}

function drawNode(node, left, y) {
  const x = left + node.room / 2, lines = [], subtrees = [];
  left += (node.room - node.below) / 2;
  for (const child of node.children) {
    const ends = { x1: x, y1: y, x2: left + child.room / 2, y2: y + ROW };
    lines.push(shape("line", { ...ends, class: node.matched && child.matched ? "matched" : "" }));
    subtrees.push(drawNode(child, left, y + ROW));
    left += child.room;
  }
  const box = shape("rect", { x: x - node.width / 2, y: y - NODE / 2, width: node.width, height: NODE, rx: NODE / 2 });
  const own = [shape("title", {}, node.token), box, shape("text", { x, y }, node.label)];
  return shape("g", {}, ...lines, shape("g", { class: node.matched ? "matched" : "" }, ...own), ...subtrees);
}

export function drawTree(root, spans, name) {
  const tree = measured(root, spans), height = (tree.rows - 1) * ROW + NODE + GAP;
  const attributes = { class: "tree", width: tree.room, height, role: "img", "aria-label": name };
  return shape("svg", attributes, drawNode(tree, 0, (NODE + GAP) / 2));
}
