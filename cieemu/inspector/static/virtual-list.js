// A list of any length, of which only the rows in view are elements.

import { element } from "./dom.js";

const ROW_HEIGHT = 24;
const SPARE_ROWS = 8;

export class VirtualList {
  #viewport;
  #canvas = element("div", "canvas");
  #drawRow;
  #count = 0;

  /** `drawRow` makes the element for an index. */
  constructor(viewport, drawRow) {
    this.#viewport = viewport;
    this.#drawRow = drawRow;
    viewport.style.setProperty("--row-height", `${ROW_HEIGHT}px`);
    viewport.append(this.#canvas);
    viewport.addEventListener("scroll", () => this.draw());
    new ResizeObserver(() => this.draw()).observe(viewport);
  }

  get isAtEnd() {
    const { scrollTop, clientHeight, scrollHeight } = this.#viewport;
    return scrollHeight - scrollTop - clientHeight < ROW_HEIGHT;
  }

  resize(count) {
    this.#count = count;
    this.#canvas.style.height = `${count * ROW_HEIGHT}px`;
    this.draw();
  }

  indexAt(event) {
    return Math.floor((event.clientY - this.#canvas.getBoundingClientRect().top) / ROW_HEIGHT);
  }

  /** Scrolls as little as it takes to show a row. */
  reveal(index) {
    const { scrollTop, clientHeight } = this.#viewport;
    const top = index * ROW_HEIGHT;
    this.#viewport.scrollTop = Math.min(top, Math.max(scrollTop, top + ROW_HEIGHT - clientHeight));
    this.draw();
  }

  draw() {
    const { scrollTop, clientHeight } = this.#viewport;
    const first = Math.max(0, Math.floor(scrollTop / ROW_HEIGHT) - SPARE_ROWS);
    const end = Math.min(this.#count, Math.ceil((scrollTop + clientHeight) / ROW_HEIGHT) + SPARE_ROWS);
    const rows = [];
    for (let index = first; index < end; index++) {
      const row = this.#drawRow(index);
      row.style.top = `${index * ROW_HEIGHT}px`;
      rows.push(row);
    }
    this.#canvas.replaceChildren(...rows);
  }
}
