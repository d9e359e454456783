// The side panel: who the card is, its tries and rights, and its files and objects.

import { byId, cell, element } from "./dom.js";
import { Tree } from "./tree.js";

const MAX_DOTS = 10;

export class CardPanel {
  #tree;
  #entries = [];
  #selectedKey = null;
  #shown = "";

  /** `onSelect` gets a file's or an object's entry. */
  constructor(onSelect) {
    byId("card").hidden = false;
    this.#tree = new Tree(byId("files"), (index) => {
      this.#selectedKey = keyOf(this.#entries[index]);
      onSelect(this.#entries[index]);
    });
  }

  get selected() {
    return this.#entries.find((entry) => keyOf(entry) === this.#selectedKey);
  }

  deselect() {
    this.#selectedKey = null;
    this.#tree.mark(-1);
  }

  /** `view` is null for an empty reader. */
  show(view) {
    const text = JSON.stringify(view);
    if (text === this.#shown) return;
    this.#shown = text;
    byId("no-card").hidden = Boolean(view);
    byId("card-content").hidden = !view;
    this.#entries = [];
    if (!view) return;
    byId("holder").textContent = view.holder ?? "No holder";
    byId("kind").textContent = [view.profile, view.chip, view.condition, view.serial].filter(Boolean).join(" · ");
    byId("tries").replaceChildren(...view.objects.filter((each) => each.max_tries).map(tries));
    byId("rights").replaceChildren(...view.rights.map((right) => element("li", "tag", right)));
    const entries = inTreeOrder(view, null, 0);
    this.#entries = entries.map(({ entry }) => entry);
    this.#tree.fill(entries.map(({ entry, depth }) => [item(entry, view), depth]));
    this.#tree.mark(this.#entries.indexOf(this.selected));
    if (!this.selected) this.#tree.reveal(this.#entries.findIndex(({ path }) => path === (view.ef ?? view.df)));
  }
}

export const isFile = (entry) => "path" in entry;

export const hasContent = (entry) => isFile(entry) && entry.structure !== "df";

const keyOf = (entry) => (isFile(entry) ? `file ${entry.path}` : `object ${entry.address}`);

/** Each DF is followed by its files, and then by its objects. */
function inTreeOrder(view, parent, depth) {
  const isChild = (entry) => entry.parent === parent;
  const withContent = (file) => [{ entry: file, depth }, ...inTreeOrder(view, file.path, depth + 1)];
  return [
    ...view.files.filter(isChild).flatMap(withContent),
    ...view.objects.filter(isChild).map((entry) => ({ entry, depth })),
  ];
}

function item(entry, { df, ef }) {
  if (!isFile(entry)) {
    return element("div", "entry object", cell("", entry.name || entry.address), cell("identifier", entry.kind));
  }
  const identifier = entry.path.split("/").at(-1);
  const kind = entry.structure === "df" ? "df" : "ef";
  const made = element("div", `entry ${kind}`, cell("", entry.name || identifier));
  if (entry.path === df || entry.path === ef) {
    made.ariaCurrent = "location";
    made.append(element("span", "tag", "current"));
  }
  made.append(cell("identifier", identifier));
  made.classList.toggle("inactive", !entry.active);
  return made;
}

function tries({ name, address, tries_left: left, max_tries: most }) {
  const dots = element("span", "dots");
  for (let index = 0; most <= MAX_DOTS && index < most; index++) {
    dots.append(element("i", index < left ? "left" : ""));
  }
  const count = element("span", "count", left === 0 ? "blocked" : `${left} of ${most}`);
  const made = element("li", "", cell("", name || address), dots, count);
  if (left < most) made.className = left === 0 ? "refusal" : "warning";
  return made;
}
