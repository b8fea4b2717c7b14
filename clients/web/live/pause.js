// A pause holds on the phone at once, and reaches the server in its turn.

import { rest } from "../../situa/rest.js";
import { store } from "../store.js";
import { nudge } from "./courier.js";
import { post } from "./spool.js";
import { status, update } from "./status.js";

const notes = () => store("notes");

export async function recallPause(state) {
  const kept = await notes().get("pause");
  update({ wish: kept?.wish ?? null, serverPaused: kept?.serverPaused ?? state.privacy.paused });
  if (navigator.onLine) checkPause();
}

const keep = () => notes().put("pause", { wish: status.wish, serverPaused: status.serverPaused });

export async function setPaused(paused) {
  const wish = { paused };
  update({ wish });
  wish.key = await post({ paused });
  await keep();
  nudge();
}

/** The server has heard the letter with this key. */
export async function pauseHeard(key, privacy) {
  const wish = status.wish ?? (await notes().get("pause"))?.wish;
  update({ serverPaused: privacy.paused, wish: !wish || wish.key <= key ? null : wish });
  await keep();
}

/** A policy may be about a window from a pause that is over, so the server is asked. In doubt, the pause wins. */
export async function checkPause(hinted = false) {
  const privacy = await rest("GET", "privacy/").catch(() => null);
  update({ serverPaused: privacy ? privacy.paused : hinted || status.serverPaused });
  await keep();
}
