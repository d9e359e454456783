// The buttons that act on the chosen reader.

import { call, getPicture, post } from "./api.js";
import { askToArm, askToRollBack, askToSwap, showLabel } from "./dialogs.js";
import { byId, notify } from "./dom.js";
import { clock } from "./format.js";

export class Controls {
  #card = null;
  #snapshots = [];
  #onChange;

  /** `onChange` is called after each action. `onSend` gets a function that sends the typed APDU. */
  constructor({ onChange, onSend }) {
    this.#onChange = onChange;
    const actions = {
      "remove-or-insert": () => this.#post(this.#card ? "remove" : "insert"),
      swap: () => askToSwap(this.#card?.profile, (order) => this.#post("issue", order)),
      reset: () => this.#post("reset"),
      fault: () => askToArm((fault) => this.#post("faults", fault)),
      armed: () => call("DELETE", `${this.path}/faults`).then(onChange),
      label: () => getPicture(`${this.path}/exports/label`).then(showLabel),
      snapshot: () => this.#snapshot(),
      "roll-back": () => askToRollBack(this.#ownSnapshots, (which) => this.#post("roll-back", which)),
    };
    for (const [id, action] of Object.entries(actions)) {
      byId(id).addEventListener("click", () => reporting(action));
    }
    byId("send").addEventListener("submit", (event) => {
      event.preventDefault();
      const command = event.target.elements.command.value.replace(/[\s:]/g, "");
      reporting(() => onSend(() => this.#post("apdu", { command })));
    });
    byId("reader").addEventListener("change", onChange);
    byId("controls").hidden = false;
    byId("send").hidden = false;
  }

  get slot() {
    return Math.max(0, byId("reader").selectedIndex);
  }

  /** Where the API has the chosen reader. */
  get path() {
    return `/cards/${this.slot}`;
  }

  /** Takes what the API says of all readers. */
  show(readers) {
    if (byId("reader").length === 0) {
      byId("reader").append(...readers.map(({ reader }) => new Option(reader)));
      byId("reader").hidden = readers.length === 1;
    }
    const { reader, card, faults } = readers[this.slot];
    this.#card = card;
    byId("source").textContent = readers.length === 1 ? `Reader: ${reader}` : "";
    byId("remove-or-insert").textContent = card ? "Remove" : "Insert";
    for (const button of document.querySelectorAll("[data-needs-card]")) button.disabled = !card;
    byId("roll-back").disabled = this.#ownSnapshots.length === 0;
    byId("armed").hidden = faults.length === 0;
    byId("armed").textContent = `Disarm: ${faults.map(described).join(", ")}`;
  }

  get #ownSnapshots() {
    return this.#snapshots.filter(({ serial }) => serial === this.#card?.serial);
  }

  async #snapshot() {
    const { serial } = this.#card;
    const { snapshot: number } = await post(`${this.path}/snapshots`);
    this.#snapshots.push({ number, serial, description: `${number}, taken at ${clock(Date.now() / 1000)}` });
    notify(`Took snapshot ${number}.`);
    this.#onChange();
  }

  #post(action, body) {
    return post(`${this.path}/${action}`, body).finally(this.#onChange);
  }
}

function described({ kind, match }) {
  return match ? `${kind} on ${match}` : kind;
}

async function reporting(action) {
  notify("");
  document.body.classList.add("busy");
  try {
    await action();
  } catch (error) {
    notify(error.message, { isError: true });
  }
  document.body.classList.remove("busy");
}
