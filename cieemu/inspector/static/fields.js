// A tree of fields and data objects beside its bytes. Each highlights the other.

import { cell, element } from "./dom.js";
import { Hex } from "./hex.js";
import { Tree } from "./tree.js";

// Words may take several lines. Hex gets one, since the bytes are beside it.
const IS_HEX = /^[0-9A-F*]*(…|\.\.\.|$)/;

export function fieldsAndBytes({ hex, nodes }, name, bytesPerLine) {
  const flat = flattened(nodes, 0);
  const items = flat.map(({ node, depth }) => [item(node), depth]);
  const root = element("div", "fields");
  root.ariaLabel = name;
  const tree = new Tree(root, highlight);
  tree.fill(items);

  const bytes = new Hex(hex, bytesPerLine, (offset) => {
    // Children follow their parent, so the last node that covers the byte is the innermost.
    const index = flat.findLastIndex(({ node }) => node.start <= offset && offset < node.end);
    if (index < 0) return;
    tree.mark(index);
    tree.reveal(index);
    bytes.highlight(flat[index].node);
  });

  function highlight(index) {
    tree.mark(index);
    bytes.highlight(flat[index].node);
    bytes.reveal(flat[index].node.start);
  }

  items.forEach(([each], index) => each.addEventListener("pointermove", () => highlight(index)));
  return element("div", "fields-and-bytes", flat.length > 0 && root, bytes.root);
}

function flattened(nodes, depth) {
  return nodes.flatMap((node) => [{ node, depth }, ...flattened(node.children, depth + 1)]);
}

function item({ tag, length, name, value }) {
  return element(
    "div",
    "field",
    tag && element("span", "field-tag", tag),
    name && cell("field-name", name),
    cell(IS_HEX.test(value) ? "field-value" : "field-value words", value),
    length !== null && element("span", "field-length", String(length)),
  );
}
