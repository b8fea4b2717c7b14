// Carries the spool to the server, in order, through any number of outages. A letter is deleted once it is answered.

import { Refused, rest } from "/static/situa/rest.js";
import { gettext } from "../text.js";
import { Broken, Line } from "./line.js";
import { RECORDING, SENDING, heldElsewhere, inTurn } from "./locks.js";
import * as spool from "./spool.js";
import { status, update } from "./status.js";

const MOST_UNANSWERED = 16; // enough to hide the round trip
const RETRY_MS = [500, 1000, 2000, 5000, 10_000];
const LOOK_EVERY_MS = 10_000; // for what a tab that has since closed left behind

class Held extends Error {}

let recipient, line, timer;
let failures = 0;
let busy = false;
let nudged = false;
const endedAt = new Map(); // by prescription: from when it takes no more windows

/** `given`: the `user`, and what to await on `result(message, policy)`, `paused(wish, privacy)` and `ended(prescription)`. */
export function beginSending(given) {
  recipient = given;
  addEventListener("online", send);
  addEventListener("offline", () => {
    line?.close();
    update({ offline: true });
  });
  send();
}

/** Call when the spool has grown. After a failure, the retry keeps its own time. */
export function nudge() {
  if (busy || !failures) send();
}

async function send() {
  nudged = busy;
  if (busy) return;
  busy = true;
  clearTimeout(timer);
  try {
    // The tab that records must be the one to hear the answers.
    if (!(await heldElsewhere(RECORDING))) await inTurn(SENDING, empty);
    failures = 0;
  } catch (error) {
    line?.close();
    failures += 1;
    if (error instanceof Held) update({ held: error.message, offline: false });
    else if (error instanceof Broken || error instanceof Refused) await findCause();
    else update({ held: gettext("This phone's storage cannot be read. Close the page and open it again.") });
  }
  busy = false;
  if (nudged && !failures) send();
  else timer = setTimeout(send, failures ? (RETRY_MS[failures - 1] ?? RETRY_MS.at(-1)) : LOOK_EVERY_MS);
}

async function empty() {
  if (failures || !status.recording) update({ waiting: await spool.waiting() });
  for (let letters; (letters = await spool.after(0, MOST_UNANSWERED)).length; ) {
    const [key, first] = letters[0];
    const { prescription, message, paused } = first;
    if (!message) {
      await recipient.paused(first, await rest(paused ? "PUT" : "DELETE", "privacy/pause/", paused ? {} : undefined));
      await spool.remove(key);
    } else if (Date.parse(message.start) >= endedAt.get(prescription)) {
      await spool.remove(key);
    } else {
      const other = letters.findIndex(([, letter]) => letter.prescription !== prescription);
      await carry(prescription, other < 0 ? letters : letters.slice(0, other));
    }
  }
  if (!status.recording) line?.close();
  update({ waiting: 0, held: "", offline: !navigator.onLine });
}

async function carry(prescription, letters) {
  if (line?.prescription !== prescription || line.closed) {
    line?.close();
    line = new Line(prescription);
  }
  for (const [, { message }] of letters) await line.send(message);
  for (const [key, { message }] of letters) {
    const answer = await line.answer();
    if (answer.type === "result") {
      await recipient.result(answer, line.policy);
    } else if (answer.code === "ended") {
      line.close();
      return end(prescription, Date.parse(message.start));
    } else if (answer.code === "invalid") {
      // Sending it again would not mend it, and would hold up the rest.
      update({ problem: gettext("Some movement could not be stored. Show this to your care team: %(why)s", { why: answer.message }) });
    } else if (answer.code === "not_trained") {
      throw new Held(gettext("Situa needs training first. Your movement is kept on this phone until then."));
    } else {
      throw new Held(gettext("The server cannot answer now, so your movement is kept on this phone. Show this to your care team: %(why)s", { why: answer.message }));
    }
    await spool.remove(key);
    update({ offline: false, signedOut: false, held: "" });
  }
}

function end(prescription, from_ms) {
  endedAt.set(prescription, from_ms);
  recipient.ended(prescription);
}

/** A browser does not say why a socket was refused, and 4403 has several causes, so REST is asked. */
async function findCause() {
  try {
    if ((await rest("GET", "users/me/")).id !== recipient.user.id) return update({ signedOut: true });
    update({ signedOut: false });
    const own = line && (await rest("GET", `prescriptions/${line.prescription}/`));
    if (own?.ended_at && !own.model) end(own.id, -Infinity);
    else if (failures > 1) update({ offline: true });
  } catch (error) {
    update(error.status === 401 ? { signedOut: true } : { offline: true });
  }
}
