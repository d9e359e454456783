// The dialogs: swapping the card, arming a fault, rolling back, and the label.

import { get } from "./api.js";
import { byId } from "./dom.js";

let profiles = null;

/** `issue` gets the body of the API's request, as do `arm` and `rollBack` below. */
export async function askToSwap(current, issue) {
  profiles ??= await get("/profiles");
  const { profile, chip, condition } = byId("swap-dialog").querySelector("form").elements;
  offer(profile, profiles.map((each) => each.profile));
  if (profiles.some((each) => each.profile === current)) profile.value = current;
  profile.onchange = () => {
    const chosen = profiles[profile.selectedIndex];
    byId("profile-description").textContent = chosen.description;
    offer(chip, chosen.chips);
    offer(condition, chosen.conditions);
  };
  profile.onchange();
  open("swap-dialog", ({ profile: name, ...settings }) => issue({ profile: name, settings }));
}

export function askToArm(arm) {
  const form = byId("fault-dialog").querySelector("form");
  const { kind } = form.elements;
  kind.onchange = () => {
    for (const label of form.querySelectorAll("[data-kinds]")) {
      label.hidden = !label.dataset.kinds.split(" ").includes(kind.value);
      label.control.disabled = label.hidden;
    }
  };
  kind.onchange();
  open("fault-dialog", arm);
}

/** `snapshots` have a `number` and a `description`. */
export function askToRollBack(snapshots, rollBack) {
  const options = snapshots.map(({ number, description }) => new Option(description, number));
  byId("roll-back-dialog").querySelector("select").replaceChildren(...options.reverse());
  open("roll-back-dialog", ({ snapshot }) => rollBack({ snapshot: Number(snapshot) }));
}

export function showLabel(url) {
  byId("label-dialog").querySelector("img").src = url;
  open("label-dialog");
}

function offer(select, names) {
  select.replaceChildren(...names.map((name) => new Option(name, name)));
}

/** The dialog closes when `submit` has succeeded, and otherwise shows its error. */
function open(id, submit) {
  const dialog = byId(id);
  const form = dialog.querySelector("form");
  const problem = form.querySelector("[role=alert]");
  problem.textContent = "";
  form.querySelector("[type=button]").onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = true;
    try {
      await submit(filledIn(form));
      dialog.close();
    } catch (error) {
      problem.textContent = error.message;
    }
    form.ariaBusy = null;
  };
  dialog.showModal();
}

function filledIn(form) {
  const inputs = [...form.elements].filter((each) => each.name && each.value && !each.disabled);
  const valueOf = (input) => (input.type === "number" ? input.valueAsNumber : input.value);
  return Object.fromEntries(inputs.map((input) => [input.name, valueOf(input)]));
}
