// The keys that move through any list.

const PAGE = 10;

/** The index that the key leads to, or null if it is not one of these keys. */
export function movedIndex(event, index, count) {
  const targets = {
    ArrowDown: index + 1,
    ArrowUp: index - 1,
    PageDown: index + PAGE,
    PageUp: index - PAGE,
    Home: 0,
    End: count - 1,
  };
  if (!(event.key in targets) || count === 0) return null;
  event.preventDefault();
  return Math.max(0, Math.min(targets[event.key], count - 1));
}
