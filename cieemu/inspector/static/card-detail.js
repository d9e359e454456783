// A file or an object of the card, for the detail pane.

import { heading, panel } from "./detail-pane.js";
import { definitions, element } from "./dom.js";
import { fieldsAndBytes } from "./fields.js";
import { counted } from "./format.js";

const BYTES_PER_LINE = 8;

/** `content` is null for a DF. */
export function fileDetail(file, content) {
  const facts = [file.structure, content && counted(file.size, "byte"), file.aid && `AID ${file.aid}`];
  const about = element("div", "about", decoded(content), rules(file));
  const bytes = content?.hex && panel("", "Content", "", fieldsAndBytes(content, "Content", BYTES_PER_LINE));
  return [
    heading(
      file.name || file.path,
      element("span", "quiet mono", file.path),
      !file.active && element("span", "tag fault", "deactivated"),
      element("span", "aside", facts.filter(Boolean).join(" · ")),
    ),
    element("div", "panels file", about, bytes),
  ];
}

export function objectDetail(object) {
  const tries = object.max_tries && `${object.tries_left} of ${object.max_tries} tries left`;
  return [
    heading(
      object.name || object.address,
      element("span", "quiet mono", object.address),
      element("span", "aside", [object.kind, tries].filter(Boolean).join(" · ")),
    ),
    element("div", "panels", element("div", "about", rules(object))),
  ];
}

function decoded(content) {
  if (!content?.lines.length && !content?.picture) return null;
  const portrait = content.picture && Object.assign(new Image(), { src: content.picture, alt: "Portrait" });
  const lines = definitions(content.lines.map(nameAndValue));
  return panel("", "Decoded", "", element("div", "decoded", portrait, lines));
}

function nameAndValue(line) {
  return line.match(/^(.{1,40}?): (.*)$/s)?.slice(1) ?? ["", line];
}

/** Operations with the same rule share a line. */
function rules(entry) {
  const byRule = Map.groupBy(Object.keys(entry.rules), (operation) => entry.rules[operation]);
  const pairs = [...byRule].map(([rule, operations]) => [operations.join(", "), rule]);
  return panel("", "Rules", pairs.length === 0 && "none listed", definitions(pairs));
}
