// Who is signed in, and what they are prescribed. A copy is kept, so that the page opens offline.

import { rest } from "/static/situa/rest.js";
import { useStoresOf } from "./store.js";

const KEY = "situa.state";
const NOBODY = { user: null, prescriptions: [], consents: {}, privacy: null, chosen: null, sensors: {}, countsAloud: true };
let kept = { ...NOBODY, ...JSON.parse(localStorage.getItem(KEY)) };
if (kept.user) useStoresOf(kept.user);

function keep(changes) {
  kept = { ...kept, ...changes };
  localStorage.setItem(KEY, JSON.stringify(kept));
}

/** Every page of a list. */
export async function everyOf(route, query = "") {
  const found = [];
  while (query !== null) {
    const page = await rest("GET", `${route}${query}`);
    found.push(...page.results);
    query = page.next && new URL(page.next).search;
  }
  return found;
}

/** Sends "change" after each refresh that reached the server. */
class State extends EventTarget {
  get user() {
    return kept.user;
  }

  /** Those that have not ended. */
  get prescriptions() {
    return kept.prescriptions;
  }

  /** Null while there is none, or several and none is chosen. */
  get prescription() {
    const all = kept.prescriptions;
    return all.length === 1 ? all[0] : (all.find((own) => own.id === kept.chosen) ?? null);
  }

  /** The scenario's sensor that this phone stands for. Null if it has none, or several and none is chosen. */
  get sensor() {
    const scenario = this.prescription?.scenario;
    const sensors = scenario?.document.sensors ?? [];
    return sensors.length === 1 ? sensors[0] : (sensors.find((own) => own === kept.sensors[scenario.name]) ?? null);
  }

  get consent() {
    return kept.consents[this.prescription?.id] ?? null;
  }

  set consent(consent) {
    keep({ consents: { ...kept.consents, [this.prescription.id]: consent } });
  }

  get privacy() {
    return kept.privacy;
  }

  set privacy(privacy) {
    keep({ privacy });
  }

  choose(prescription) {
    keep({ chosen: prescription.id });
  }

  get countsAloud() {
    return kept.countsAloud;
  }

  countAloud(countsAloud) {
    keep({ countsAloud });
  }

  wearAs(sensor) {
    keep({ sensors: { ...kept.sensors, [this.prescription.scenario.name]: sensor } });
  }

  /** Gives false, and keeps what it had, if the server is out of reach. Throws Refused if the user is signed out. */
  async refresh() {
    try {
      const user = await rest("GET", "users/me/");
      if (user.id !== kept.user?.id || user.username !== kept.user.username) this.forget();
      const [all, privacy] = await Promise.all([everyOf("prescriptions/"), rest("GET", "privacy/")]);
      const prescriptions = all.filter((own) => !own.ended_at);
      const consents = await Promise.all(
        prescriptions.map(async ({ id }) => [id, await rest("GET", `prescriptions/${id}/consent/`)]),
      );
      // Oldest first, so this follows a patient who was moved through several versions.
      const chosen = [...all].sort((a, b) => a.id - b.id).reduce(
        (id, own) => (id !== null && own.follows === id ? own.id : id),
        kept.chosen,
      );
      useStoresOf(user);
      keep({ user, prescriptions, privacy, chosen, consents: Object.fromEntries(consents) });
    } catch (error) {
      if (error.status === 0 || error.status >= 500) return false;
      throw error;
    }
    this.dispatchEvent(new Event("change"));
    return true;
  }

  forget() {
    kept = NOBODY;
    localStorage.removeItem(KEY);
  }
}

export const state = new State();
