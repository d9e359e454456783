// The start of the page that a server shows: it connects the parts to the API and to each other.

import { followSummaries, get, getPicture } from "./api.js";
import { fileDetail, labelDetail, objectDetail } from "./card-detail.js";
import { CardPanel, isFile } from "./card-panel.js";
import { Controls } from "./controls.js";
import { showDetail } from "./detail-pane.js";
import { byId, element, notify } from "./dom.js";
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
let view = null;
/** Brings the detail pane up to date, while it shows a part of the card. */
let refreshDetail = null;

function showExchange({ number }) {
  panel.deselect();
  refreshDetail = null;
  showDetail(async () => exchangeDetail(await get(`/detail?number=${number}`)));
}

function showEntry() {
  list.deselect();
  showCardPart(loadEntry, ({ entry, content }) =>
    isFile(entry) ? fileDetail(entry, content) : objectDetail(entry),
  );
}

async function loadEntry() {
  const entry = panel.selected;
  if (!entry) return null;
  if (!isFile(entry) || entry.structure === "df") return { entry, content: null };
  const query = new URLSearchParams({ path: entry.path });
  return { entry, content: await get(`${controls.path}/file?${query}`) };
}

function showLabel() {
  list.deselect();
  panel.deselect();
  showCardPart(
    () => view && { serial: view.serial },
    async () => labelDetail(await getPicture(`${controls.path}/exports/label`)),
  );
}

/** Draws what `load` gives, now and whenever it changes. Null means that it is gone. */
function showCardPart(load, draw) {
  let shown = "";
  const refresh = async () => {
    const part = await load();
    const text = JSON.stringify(part);
    if (refreshDetail !== refresh || text === shown) return;
    shown = text;
    showDetail(() => (part ? draw(part) : [element("p", "empty", "That is not in the reader any more.")]));
  };
  refreshDetail = refresh;
  refresh().catch(report);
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
  view = readers[controls.slot].card && (await get(`${controls.path}/view`));
  controls.show(readers);
  panel.show(view);
  await refreshDetail?.();
}

/** One refresh at a time, however fast the client works. */
async function keepCardFresh() {
  for (let lastLook = 0; ; await pause(MILLISECONDS_BETWEEN_REFRESHES)) {
    const isLookDue = !document.hidden && Date.now() - lastLook > MILLISECONDS_BETWEEN_LOOKS;
    if (!isRefreshDue && !isLookDue) continue;
    isRefreshDue = false;
    lastLook = Date.now();
    try {
      await refreshCard();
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

byId("label").addEventListener("click", showLabel);
followSummaries(onSummaries).catch(report);
keepCardFresh();
