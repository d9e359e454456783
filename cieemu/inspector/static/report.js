// The start of a report, whose data is in the document: see report.py.

import { showDetail } from "./detail-pane.js";
import { byId, notify } from "./dom.js";
import { exchangeDetail } from "./exchange-detail.js";
import { ExchangeList } from "./exchange-list.js";

const list = new ExchangeList(showExchange, "The trace has no exchanges.");

async function unpacked(block) {
  const bytes = Uint8Array.from(atob(block.textContent), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function showExchange(summary) {
  const { number } = summary;
  const blocks = [...document.querySelectorAll("script.details")];
  const block = blocks.findLast(({ dataset }) => Number(dataset.first) <= number);
  showDetail(async () => exchangeDetail(summary, (await unpacked(block))[number - block.dataset.first]));
}

async function load() {
  const { name, masked } = await unpacked(document.querySelector("script.about"));
  document.title = `${name} · ${document.title}`;
  byId("source").textContent = name;
  if (!masked) notify("Codes and keys are not masked in this trace.", { isError: true });
  const batches = await Promise.all([...document.querySelectorAll("script.summaries")].map(unpacked));
  const summaries = batches.flat();
  list.add(summaries);
  if (!list.selectNextRefusal() && summaries.length > 0) list.select(summaries[0]);
}

load().catch((error) => notify(`The report is damaged: ${error.message}`, { isError: true }));
