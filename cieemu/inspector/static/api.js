// The HTTP API, which is at the page's own URL.

const BASE = location.pathname.replace(/\/$/, "");
const MAX_PAGE = 10_000;
const MILLISECONDS_TO_GATHER = 50;

export const get = (path) => call("GET", path);

export const post = (path, body = {}) => call("POST", path, body);

export async function call(method, path, body) {
  return (await respond(method, path, body)).json();
}

/** Resolves to a `data:` URL. */
export async function getPicture(path) {
  const reader = new FileReader();
  reader.readAsDataURL(await (await respond("GET", path)).blob());
  return new Promise((resolve) => reader.addEventListener("load", () => resolve(reader.result)));
}

/** Throws an Error with the server's message. */
async function respond(method, path, body) {
  const response = await fetch(BASE + path, { method, body: JSON.stringify(body) }).catch(() => {
    throw new Error("The server does not answer.");
  });
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

/** Hands over every summary in batches: the past ones by the page, and then each as it happens. */
export async function followSummaries(onBatch) {
  let page = { next: 1 };
  do {
    page = await get(`/summaries?start=${page.next}&limit=${MAX_PAGE}`);
    onBatch(page.summaries);
  } while (page.summaries.length === MAX_PAGE);

  const gathered = [];
  new EventSource(`${BASE}/summaries/stream?start=${page.next}`).onmessage = ({ data }) => {
    if (gathered.length === 0) setTimeout(() => onBatch(gathered.splice(0)), MILLISECONDS_TO_GATHER);
    gathered.push(JSON.parse(data));
  };
}
