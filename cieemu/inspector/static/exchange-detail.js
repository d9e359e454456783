// One exchange in full: why it was refused, then its plaintext beside what was on the wire.

import { heading, panel } from "./detail-pane.js";
import { element } from "./dom.js";
import { statusWord, title } from "./exchange-row.js";
import { fieldsAndBytes } from "./fields.js";
import { clock, counted } from "./format.js";

const BYTES_PER_LINE = 8;

/** `summary` is the list's, which knows the run that the exchange is in. */
export function exchangeDetail(summary, detail) {
  const place = [summary.step, `#${summary.number}`, `card ${summary.card}`, clock(summary.time)];
  return [
    heading(
      title(summary),
      element("span", "target", summary.target),
      statusWord(summary),
      element("span", "quiet", summary.meaning),
      element("span", "aside", place.filter(Boolean).join(" · ")),
    ),
    summary.reason && !summary.isEndOfFile && banner(summary.refused ? "refusal" : "warning", "Because", summary.reason),
    summary.fault && banner("warning", "Injected fault", summary.fault),
    messages(detail),
  ];
}

function banner(tone, lead, text) {
  return element("p", `banner ${tone}`, element("b", "", lead), " ", text);
}

function messages({ summary, command, answer, plain_command: plainCommand, plain_answer: plainAnswer }) {
  if (summary.kind === "reset") {
    return element("p", "empty", "The card forgot its selection and every right.");
  }
  if (summary.kind === "arrival") return element("div", "panels", message("", "ATR", answer));
  if (!plainCommand && !plainAnswer) {
    return element("div", "panels", message("", "Command", command), message("", "Answer", answer));
  }
  return element(
    "div",
    "panels secured",
    message("plain", "Plain command", plainCommand, "The card did not decrypt it."),
    message("wire", "Command on the wire", command),
    message("plain", "Plain answer", plainAnswer, "The answer was not protected."),
    message("wire", "Answer on the wire", answer),
  );
}

function message(className, name, content, whenMissing = "The card gave no answer.") {
  if (!content) return panel(className, name, "", element("p", "empty", whenMissing));
  const size = counted(content.hex.length / 2, "byte");
  return panel(className, name, size, fieldsAndBytes(content, name, BYTES_PER_LINE));
}
