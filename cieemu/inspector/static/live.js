// The start of the page that a server shows: it connects the parts to the API and to each other.

import { followSummaries, get } from "./api.js";
import { fileDetail, objectDetail } from "./card-detail.js";
import { CardPanel, hasContent, isFile } from "./card-panel.js";
import { Controls } from "./controls.js";
import { showDetail } from "./detail-pane.js";
import { element, notify } from "./dom.js";
import { exchangeDetail } from "./exchange-detail.js";
import { ExchangeList } from "./exchange-list.js";

// No exchange announces a removal or an armed fault, so the page also looks by itself.
const MILLISECONDS_BETWEEN_LOOKS = 1000;
const MILLISECONDS_BETWEEN_REFRESHES = 200;

const list = new ExchangeList(showExchange, "No exchanges yet. Start a client, or send an APDU.");
const panel = new CardPanel(showEntry);
const controls = new Controls({ onChange: refreshSoon, onSend: sendAndSelect });

let isAwaitingOwnCommand = false;
let isRefreshDue = false;
let isConnected = true;
/** The JSON of the file or object in the detail pane, or null while that shows an exchange. */
let shownEntry = null;

function showExchange(summary) {
  panel.deselect();
  shownEntry = null;
  showDetail(async () => exchangeDetail(summary, await get(`/detail?number=${summary.number}`)));
}

function showEntry() {
  list.deselect();
  shownEntry = "";
  refreshEntry().catch(report);
}

/** Redraws the selected file or object, but only if it has changed. */
async function refreshEntry() {
  const entry = panel.selected;
  if (!entry) return;
  const query = new URLSearchParams({ path: entry.path });
  const content = hasContent(entry) ? await get(`${controls.path}/file?${query}`) : null;
  const text = JSON.stringify([entry, content]);
  if (entry !== panel.selected || text === shownEntry) return;
  shownEntry = text;
  showDetail(() => (isFile(entry) ? fileDetail(entry, content) : objectDetail(entry)));
}

async function sendAndSelect(send) {
  isAwaitingOwnCommand = true;
  try {
    await send();
  } catch (error) {
    isAwaitingOwnCommand = false;
    throw error;
  }
}

function onSummaries(summaries) {
  list.add(summaries);
  const command = summaries.findLast(({ kind }) => kind === "command");
  if (isAwaitingOwnCommand && command) {
    isAwaitingOwnCommand = false;
    list.select(command);
  }
  refreshSoon();
}

function refreshSoon() {
  isRefreshDue = true;
}

async function refreshCard() {
  const readers = await get("/cards");
  const view = readers[controls.slot].card && (await get(`${controls.path}/view`));
  controls.show(readers);
  panel.show(view);
  if (shownEntry && !panel.selected) {
    shownEntry = "";
    showDetail(() => [element("p", "empty", "That is not in the reader any more.")]);
  }
}

/** One refresh at a time, however fast the client works. */
async function keepCardFresh() {
  for (let lastLook = 0; ; await pause(MILLISECONDS_BETWEEN_REFRESHES)) {
    const isLookDue = !document.hidden && Date.now() - lastLook > MILLISECONDS_BETWEEN_LOOKS;
    if (!isRefreshDue && !isLookDue) continue;
    const mayHaveChanged = isRefreshDue;
    isRefreshDue = false;
    lastLook = Date.now();
    try {
      await refreshCard();
      if (mayHaveChanged) await refreshEntry();
      if (!isConnected) notify("");
      isConnected = true;
    } catch (error) {
      isConnected = false;
      report(error);
    }
  }
}

function pause(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

function report(error) {
  notify(error.message, { isError: true });
}

followSummaries(onSummaries).catch(report);
keepCardFresh();
