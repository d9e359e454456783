// The summaries of all exchanges, and the rows that folding and filtering make of them.
//
// A row is a summary, or a Run of several. An open Run is followed by its members.

const MAX_KEPT = 220_000;
const KEPT_AFTER_TRIMMING = 200_000;
const OFFSET_OUTSIDE_FILE = "6B00";
const SEARCHED = ["name", "target", "status", "meaning", "reason", "group", "step", "fault"];

/** Neighbours that belong together: the reads of a file, or the steps of a protocol. */
export class Run {
  members = [];
  isOpen = false;
  /** What the folded line reports: the first refusal, or else the last answer. */
  outcome = null;

  add(summary) {
    summary.run = this;
    this.members.push(summary);
    if (!this.outcome?.refused && !summary.isEndOfFile) this.outcome = summary;
  }
}

export class Log {
  rows = [];
  counts = { all: 0, refused: 0, protected: 0 };
  #summaries = [];
  #only = "all";
  #words = [];

  get isFiltered() {
    return this.#only !== "all" || this.#words.length > 0;
  }

  add(summaries) {
    for (const summary of summaries) {
      this.#joinRun(this.#summaries.at(-1), summary);
      this.#summaries.push(summary);
      this.#take(summary);
    }
    if (this.#summaries.length > MAX_KEPT) {
      this.#summaries = this.#summaries.slice(-KEPT_AFTER_TRIMMING);
      this.#rebuild();
    }
  }

  /** `only` is a key of `counts`. A filtered list is flat, so that no match is hidden in a run. */
  filter(only, search) {
    this.#only = only;
    this.#words = search.toLowerCase().split(/\s+/).filter(Boolean);
    this.#rebuild();
  }

  setOpen(run, isOpen) {
    run.isOpen = isOpen;
    this.#rebuild();
  }

  nextRefusal(afterNumber) {
    const refusals = this.#summaries.filter((each) => each.refused && this.#matches(each));
    return refusals.find((each) => each.number > afterNumber) ?? refusals[0];
  }

  #joinRun(previous, summary) {
    if (!summary.group || previous?.group !== summary.group || previous.card !== summary.card) return;
    if (!previous.run) {
      const run = new Run();
      run.add(previous);
      if (!this.isFiltered) this.rows[this.rows.length - 1] = run;
    }
    // Reading on until the card objects is how many clients find the end of a file. If that counted
    // as a refusal, every file would hide the refusals that matter.
    if (summary.status === OFFSET_OUTSIDE_FILE && summary.name === "READ BINARY" && !previous.refused) {
      Object.assign(summary, { refused: false, isEndOfFile: true, reason: "the end of the file" });
    }
    previous.run.add(summary);
  }

  #rebuild() {
    this.rows = [];
    this.counts = { all: 0, refused: 0, protected: 0 };
    for (const summary of this.#summaries) this.#take(summary);
  }

  #take(summary) {
    this.counts.all++;
    if (summary.refused) this.counts.refused++;
    if (summary.protected) this.counts.protected++;
    const { run } = summary;
    if (this.isFiltered || !run) {
      if (this.#matches(summary)) this.rows.push(summary);
      return;
    }
    const lastRow = this.rows.at(-1);
    if (lastRow !== run && lastRow?.run !== run) this.rows.push(run);
    if (run.isOpen) this.rows.push(summary);
  }

  #matches(summary) {
    if (this.#only !== "all" && !summary[this.#only]) return false;
    return this.#words.every((word) => searchText(summary).includes(word));
  }
}

function searchText(summary) {
  summary.searchText ??= SEARCHED.map((key) => summary[key]).join(" ").toLowerCase();
  return summary.searchText;
}
