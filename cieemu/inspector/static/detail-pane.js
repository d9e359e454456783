// The pane under the list, which shows whatever was selected last.

import { byId, element } from "./dom.js";

let latest = null;

/** Shows the elements that `load` resolves to, unless something else was asked for meanwhile. */
export async function showDetail(load) {
  latest = load;
  let content;
  try {
    content = await load();
  } catch (error) {
    content = [element("p", "empty error", error.message)];
  }
  if (latest === load) byId("detail").replaceChildren(...content.filter(Boolean));
}

export function heading(name, ...rest) {
  return element("header", "", element("h2", "", name), ...rest);
}

export function panel(className, name, remark, ...content) {
  const caption = element("h3", "", name, remark && element("span", "", remark));
  return element("section", `panel ${className}`, caption, ...content);
}
