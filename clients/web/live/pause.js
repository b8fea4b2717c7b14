// A pause holds on the phone at once, and reaches the server in its turn.

import { rest } from "/static/situa/rest.js";
import { state } from "../state.js";
import { store } from "../store.js";
import { nudge } from "./courier.js";
import { post } from "./spool.js";
import { update } from "./status.js";

const notes = () => store("notes");

export async function recallPause() {
  update({ wish: (await notes().get("pause")) ?? null });
}

export async function setPaused(paused) {
  const wish = { paused, id: crypto.randomUUID() };
  update({ wish });
  await Promise.all([notes().put("pause", wish), post(wish)]);
  nudge();
}

/** The server has heard this wish, and answered with the patient's `privacy`. A later wish still holds. */
export async function pauseHeard({ id }, privacy) {
  state.privacy = privacy;
  if ((await notes().get("pause"))?.id === id) await notes().delete("pause");
  await recallPause();
}

/** A policy may be about a window from a pause that is over, so the server is asked. In doubt, the pause wins. */
export async function checkPause(hinted) {
  const doubtful = hinted ? { ...state.privacy, paused: true, paused_until: null } : state.privacy;
  state.privacy = await rest("GET", "privacy/").catch(() => doubtful);
  update({});
}
