// Asks "Are you all right?" after a fall. The alert is already raised; the answer is kept until the server has it.

import { html } from "/static/situa/dom.js";
import { rest } from "/static/situa/rest.js";
import { beep, buzz, say } from "../cues.js";
import { store } from "../store.js";
import { gettext } from "../text.js";
import { confirmed, openDialog } from "./dialogs.js";
import { ANSWERING, inTurn } from "./locks.js";
import { isLocked } from "./pocket.js";
import { update } from "./status.js";
import { momentOf } from "./words.js";

const CALL_EVERY_MS = 5000;
const CALLS = 24; // two minutes; the question itself stays
const RETRY_MS = 3000;
const REMEMBERED = 50; // so that a result that is sent again does not ask again

let question = null;
let retry;

/** Changes the list of `{at, answer, sent}`, oldest first. */
const change = (how) =>
  inTurn(ANSWERING, async () => {
    const falls = (await store("notes").get("falls")) ?? [];
    how(falls);
    await store("notes").put("falls", falls.slice(-REMEMBERED));
    return falls;
  });

export async function recallFalls() {
  addEventListener("online", deliver);
  ask(await change(() => {}));
  deliver();
}

export async function noteFalls(times) {
  if (!times.length) return;
  ask(await change((falls) => falls.push(...times.filter((at) => !falls.some((own) => own.at === at)).map((at) => ({ at })))));
}

function ask(falls) {
  const open = falls.filter((fall) => !fall.answer).map((fall) => fall.at);
  if (!open.length) return;
  question?.close("replaced");
  const title = gettext("Are you all right?");
  const answer = async (given) => {
    dialog.close(given);
    await answerFalls(open, given);
  };
  // A pocket must not say that all is well. A call for help is never made harder.
  const allRight = async () => (!isLocked() || (await confirmed(title, gettext("Yes, I am all right")))) && answer("ok");
  const dialog = openDialog(
    // Escape, or a back gesture, is no answer.
    { class: "live-fall", role: "alertdialog", onclose: () => dialog.returnValue || ask(falls) },
    title,
    html("p", {}, gettext("Situa noticed a possible fall at %(time)s.", { time: momentOf(Date.parse(open.at(-1))) })),
    html("button", { class: "urgent", onclick: () => answer("needs_help") }, gettext("I need help")),
    html("button", { class: "plain", onclick: allRight }, gettext("I am all right")),
    html("p", { class: "muted" }, gettext("Situa is not an emergency service. If you are hurt, call your emergency number.")),
  );
  question = dialog;
  let calls = 0;
  const call = () => {
    if (!dialog.open || calls++ >= CALLS) return;
    beep("alarm");
    buzz("alarm");
    say(title);
    setTimeout(call, CALL_EVERY_MS);
  };
  call();
}

/** A later answer takes the place of an earlier one. */
export async function answerFalls(times, answer) {
  update({ help: { times, answer, sent: false } });
  await change((falls) => falls.filter((fall) => times.includes(fall.at)).forEach((fall) => Object.assign(fall, { answer, sent: false })));
  await deliver();
}

async function deliver() {
  clearTimeout(retry);
  const unsent = (await change(() => {})).filter((fall) => fall.answer && !fall.sent);
  if (!unsent.length) return;
  const help = { times: unsent.map((fall) => fall.at), answer: unsent.at(-1).answer, sent: false };
  update({ help });
  for (const { at, answer } of unsent) {
    try {
      await rest("POST", "alerts/answer/", { at, answer });
    } catch (error) {
      if (error.status !== 404) return void (retry = setTimeout(deliver, RETRY_MS));
      help.problem = error.message;
    }
    await change((falls) => falls.filter((fall) => fall.at === at && fall.answer === answer).forEach((fall) => (fall.sent = true)));
  }
  update({ help: { ...help, sent: true } });
}
