// Run with: cieemu run --web -- node --test card.test.mjs
// Or start `cieemu web`, on any system, and put the URL that it prints into CIEEMU_URL.

import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { test } from "node:test";

const card = `${process.env.CIEEMU_URL}/cards/0`;

async function post(action, body) {
  const response = await fetch(`${card}/${action}`, { method: "POST", body: JSON.stringify(body) });
  const answer = await response.json();
  assert.ok(response.ok, answer.error);
  return answer;
}

const issue = (settings) => post("issue", { profile: "cns", settings });
const send = (command) => post("apdu", { command });
const verify = (pin) => send(`0020001008${Buffer.from(pin).toString("hex")}`);

test("the certificate names the holder", async () => {
  const { holder } = await issue({ "holder.surname": "Prova" });
  const pem = await (await fetch(`${card}/exports/cert`)).text();
  assert.ok(new X509Certificate(pem).subject.includes(holder.fiscal_code));
});

test("a blocked card refuses the right PIN", async () => {
  const { pin } = await issue({ condition: "blocked" });
  assert.equal((await verify(pin)).status, "6983");
});

test("a fault hits one command", async () => {
  const { pin } = await issue({});
  await post("faults", { kind: "status", status: "6581", match: "0020" });
  assert.equal((await verify(pin)).status, "6581");
  assert.equal((await verify(pin)).status, "9000");
});
