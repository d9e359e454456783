// Building elements. A string always becomes a text node, so no data is ever parsed as markup.

export const byId = (id) => document.getElementById(id);

/** Children that are null, false or empty are left out. */
export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter(Boolean));
  return made;
}

/** A cell that may be cut short, with its whole text as the tooltip. */
export function cell(className, text) {
  const made = element("span", className, text);
  made.title = text;
  return made;
}

/** A table of [name, value] pairs. */
export function definitions(pairs) {
  const rows = pairs.flatMap(([name, value]) => [element("dt", "", name), element("dd", "", value)]);
  return element("dl", "", ...rows);
}

/** Shows the outcome of an action in the top bar. */
export function notify(text, { isError = false } = {}) {
  byId("notice").replaceChildren(cell(isError ? "error" : "passing", text));
}
