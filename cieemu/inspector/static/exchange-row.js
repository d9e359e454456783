// One line of the list of exchanges.

import { cell, element } from "./dom.js";
import { clock } from "./format.js";
import { Run } from "./log.js";

const SUCCESS = /^(9000|61..)$/;
const EVENTS = { arrival: "Card inserted", reset: "Reset" };

export const title = (summary) => EVENTS[summary.kind] ?? summary.name;

/** The status word, coloured as a success, a warning or a refusal. */
export function statusWord({ kind, status, refused, meaning }) {
  if (kind !== "command") return element("span");
  let tone = SUCCESS.test(status) ? "success" : "warning";
  if (refused) tone = "refusal";
  const word = element("span", `status ${tone}`, status ?? "none");
  word.title = meaning;
  return word;
}

export function exchangeRow(row, { isFlat }) {
  if (row instanceof Run) return runRow(row);
  const isMember = Boolean(row.run) && !isFlat;
  const made = line(row, row, { name: title(row), note: row.step });
  made.ariaLevel = isMember ? 2 : 1;
  return made;
}

function runRow(run) {
  const [first] = run.members;
  const steps = first.step ? new Set(run.members.map((each) => each.step)) : [];
  const name = first.step ? first.group : first.name;
  const made = line(first, run.outcome, { name, note: [...steps].join(" › "), count: run.members.length });
  made.ariaLevel = 1;
  made.ariaExpanded = run.isOpen;
  return made;
}

function line(first, outcome, { name, note, count }) {
  const made = element(
    "div",
    `exchange ${first.kind}`,
    element("span", "number", String(first.number)),
    element(
      "span",
      "name",
      cell("", name),
      count && element("span", "tag", `×${count}`),
      outcome.protected && element("span", "tag protected", "SM"),
      outcome.fault && element("span", "tag fault", "fault"),
    ),
    cell("target", first.target),
    statusWord(outcome),
    cell("note", remark(outcome, note)),
    element("span", "time", clock(first.time)),
  );
  made.role = "treeitem";
  made.classList.toggle("refused", outcome.refused);
  return made;
}

function remark({ refused, reason, meaning, fault, status }, note) {
  if (refused) return reason || meaning || fault;
  return note || (SUCCESS.test(status) ? "" : reason || meaning);
}
