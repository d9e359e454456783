// Bytes as hex and as text, in which a range can be highlighted.

import { element } from "./dom.js";

const MASK = "**";

export class Hex {
  root = element("div", "hex");
  #digits;
  #letters;
  #highlighted = [];

  /** `onPoint` gets the offset of the byte under the pointer. */
  constructor(hex, bytesPerLine, onPoint) {
    const pairs = hex.match(/../g) ?? [];
    this.#digits = pairs.map((pair, offset) => byte(pair, offset));
    this.#letters = pairs.map((pair, offset) => byte(letter(pair), offset));
    this.root.style.setProperty("--bytes-per-line", bytesPerLine);
    for (let start = 0; start < pairs.length; start += bytesPerLine) {
      const end = start + bytesPerLine;
      const offset = element("span", "offset", start.toString(16).toUpperCase().padStart(4, "0"));
      const digits = element("span", "digits", ...this.#digits.slice(start, end));
      const letters = element("span", "letters", ...this.#letters.slice(start, end));
      this.root.append(element("div", "", offset, digits, letters));
    }
    this.root.addEventListener("pointerover", ({ target }) => {
      if (target.dataset.offset) onPoint(Number(target.dataset.offset));
    });
  }

  highlight({ start, end }) {
    for (const each of this.#highlighted) each.classList.remove("lit");
    this.#highlighted = [...this.#digits.slice(start, end), ...this.#letters.slice(start, end)];
    for (const each of this.#highlighted) each.classList.add("lit");
  }

  reveal(offset) {
    this.#digits[offset]?.scrollIntoView({ block: "nearest" });
  }
}

function byte(text, offset) {
  const made = element("span", "", text);
  made.dataset.offset = offset;
  return made;
}

function letter(pair) {
  if (pair === MASK) return "*";
  const character = String.fromCharCode(parseInt(pair, 16));
  return /[ -~]/.test(character) ? character : "·";
}
