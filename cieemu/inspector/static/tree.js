// A tree that is always unfolded, with one selected item and one stop for the Tab key.

import { movedIndex } from "./keys.js";

let itemsMade = 0;

export class Tree {
  #root;
  #onSelect;
  #items = [];
  #index = -1;

  /** `onSelect` gets the index of the item that the user has chosen. */
  constructor(root, onSelect) {
    this.#root = root;
    this.#onSelect = onSelect;
    root.role = "tree";
    root.tabIndex = 0;
    root.addEventListener("click", (event) => {
      this.#choose(this.#items.indexOf(event.target.closest("[role=treeitem]")));
    });
    root.addEventListener("keydown", (event) => {
      this.#choose(movedIndex(event, this.#index, this.#items.length) ?? -1);
    });
  }

  /** Takes [element, depth] pairs, parents first. */
  fill(items) {
    this.#items = items.map(([item, depth]) => {
      item.id = `item-${++itemsMade}`;
      item.role = "treeitem";
      item.ariaLevel = depth + 1;
      item.style.setProperty("--depth", depth);
      return item;
    });
    this.#root.replaceChildren(...this.#items);
    this.mark(-1);
  }

  /** Marks an item as selected, or none for -1, without calling `onSelect`. */
  mark(index) {
    this.#items[this.#index]?.removeAttribute("aria-selected");
    this.#index = index;
    this.#items[index]?.setAttribute("aria-selected", "true");
    this.#root.setAttribute("aria-activedescendant", this.#items[index]?.id ?? "");
  }

  reveal(index) {
    this.#items[index]?.scrollIntoView({ block: "nearest" });
  }

  #choose(index) {
    if (index < 0) return;
    this.mark(index);
    this.reveal(index);
    this.#onSelect(index);
  }
}
