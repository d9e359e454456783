// The list of exchanges: selecting, folding, filtering and following.

import { byId } from "./dom.js";
import { exchangeRow } from "./exchange-row.js";
import { grouped } from "./format.js";
import { movedIndex } from "./keys.js";
import { Log, Run } from "./log.js";
import { VirtualList } from "./virtual-list.js";

const SELECTED_ID = "selected-exchange";

export class ExchangeList {
  #log = new Log();
  #list = new VirtualList(byId("list"), (index) => this.#drawRow(index));
  #selected = null;
  #onSelect;
  #whenEmpty;

  /** `onSelect` gets a summary. `whenEmpty` is shown while there are no exchanges. */
  constructor(onSelect, whenEmpty) {
    this.#onSelect = onSelect;
    this.#whenEmpty = whenEmpty;
    byId("list").setAttribute("aria-activedescendant", SELECTED_ID);
    // Not "click", which is lost if new exchanges redraw the row while the button is down.
    byId("list").firstChild.addEventListener("pointerdown", (event) => this.#onPointer(event));
    byId("list").firstChild.addEventListener("mousedown", (event) => event.preventDefault());
    byId("list").addEventListener("keydown", (event) => this.#onKey(event));
    byId("filter").addEventListener("change", () => this.#filter());
    byId("search").addEventListener("input", () => this.#filter());
    byId("search").addEventListener("keydown", (event) => this.#onSearchKey(event));
    document.addEventListener("keydown", (event) => this.#onShortcut(event));
    this.#filter();
  }

  /** A list that is scrolled to its end follows the new exchanges. */
  add(summaries) {
    const isFollowing = this.#list.isAtEnd;
    this.#log.add(summaries);
    this.#update();
    if (isFollowing) this.#list.reveal(this.#log.rows.length - 1);
  }

  deselect() {
    this.#selected = null;
    this.#list.draw();
  }

  /** Selects the refusal after the selection, or else the first. Returns whether there is one. */
  selectNextRefusal() {
    const refusal = this.#log.nextRefusal(summaryOf(this.#selected)?.number ?? 0);
    if (!refusal) return false;
    if (refusal.run) this.#setOpen(refusal.run, true);
    this.select(refusal);
    return true;
  }

  select(row) {
    this.#selected = row;
    this.#revealSelected();
    this.#onSelect(summaryOf(row));
  }

  /** The selection's row, or that of the folded run that hides it. */
  get #selectedIndex() {
    const index = this.#log.rows.indexOf(this.#selected);
    return index < 0 ? this.#log.rows.indexOf(this.#selected?.run) : index;
  }

  #revealSelected() {
    if (this.#selectedIndex >= 0) this.#list.reveal(this.#selectedIndex);
  }

  #drawRow(index) {
    const row = this.#log.rows[index];
    const made = exchangeRow(row, { isFlat: this.#log.isFiltered });
    if (row === this.#selected || (row === this.#selected?.run && !row.isOpen)) {
      made.id = SELECTED_ID;
      made.ariaSelected = true;
    }
    return made;
  }

  #update() {
    const { rows, counts } = this.#log;
    for (const [name, count] of Object.entries(counts)) {
      byId(`count-${name}`).textContent = grouped(count);
    }
    byId("count-refused").classList.toggle("error", counts.refused > 0);
    byId("no-rows").hidden = rows.length > 0;
    byId("no-rows").textContent = this.#log.isFiltered ? "No exchange matches." : this.#whenEmpty;
    this.#list.resize(rows.length);
  }

  #filter() {
    this.#log.filter(byId("filter").querySelector(":checked").value, byId("search").value);
    this.#update();
    this.#revealSelected();
  }

  #setOpen(run, isOpen) {
    this.#log.setOpen(run, isOpen);
    this.#update();
  }

  #onPointer(event) {
    const row = this.#log.rows[this.#list.indexAt(event)];
    if (!row || event.button !== 0) return;
    byId("list").focus();
    if (row instanceof Run) this.#setOpen(row, !row.isOpen);
    this.select(row);
  }

  #onKey(event) {
    const { rows, isFiltered } = this.#log;
    const index = movedIndex(event, this.#selectedIndex, rows.length);
    if (index !== null) return this.select(rows[index]);
    const run = this.#selected instanceof Run ? this.#selected : this.#selected?.run;
    if (!run || isFiltered) return;
    const isOpen = { ArrowRight: true, ArrowLeft: false, Enter: !run.isOpen }[event.key];
    if (isOpen === undefined) return;
    this.#setOpen(run, isOpen);
    if (!isOpen) this.select(run);
  }

  #onSearchKey(event) {
    if (event.key !== "Enter" || this.#log.rows.length === 0) return;
    byId("list").focus();
    this.select(this.#log.rows[0]);
  }

  #onShortcut(event) {
    const isTyping = event.target.closest("input:not([type=radio]), select, dialog");
    if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "/") {
      event.preventDefault();
      byId("search").focus();
    } else if (event.key === "n" && this.selectNextRefusal()) {
      byId("list").focus();
    }
  }
}

/** A run stands for its refusal if it has one, and otherwise for its first exchange. */
function summaryOf(row) {
  if (!(row instanceof Run)) return row;
  return row.outcome.refused ? row.outcome : row.members[0];
}
