// The rules of a labelling session. Each change gives a new session. Times are ISO 8601 in UTC, so they sort as text.

// The server's limit.
export const MOST_MARKS = 5000;
const MOST_UNDONE = 20;

export const running = (session, kind) => session.marks.find((mark) => mark.kind === kind && !mark.end);

export const seconds = (start, end) => Math.max(0, Date.parse(end) - Date.parse(start)) / 1000;

export const totalS = (session, kind, name, at) =>
  session.marks.reduce((sum, own) => sum + (own.kind === kind && own.name === name ? seconds(own.start, own.end ?? at) : 0), 0);

/** It keeps its own names, so that it outlives a move to another scenario. */
export function begun(prescription, at) {
  const { contexts } = prescription.scenario.document;
  const activities = [...new Set(Object.values(contexts).flatMap((own) => own.activities))];
  // randomUUID is absent over plain HTTP, where labelling by tap still works.
  const key = Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");
  const names = { activity: activities, context: Object.keys(contexts) };
  return { key, prescription: prescription.id, names, started_at: at, ended_at: null, marks: [], earlier: [], revision: 0, sent: 0 };
}

/** A clock that was set back must not turn a mark inside out. */
const notBefore = (session, marks, at) => [at, session.started_at, ...marks.map((own) => own.end ?? own.start)].sort().at(-1);

const withMarks = (session, marks) => ({ ...session, marks, earlier: [...session.earlier, session.marks].slice(-MOST_UNDONE) });

/** Ends what runs of these kinds, and starts `next`, a `{kind, name}`, at that moment. */
function changed(session, kinds, at, next) {
  const time = notBefore(session, session.marks.filter((own) => kinds.includes(own.kind)), at);
  const marks = session.marks.map((own) => (kinds.includes(own.kind) && !own.end ? { ...own, end: time } : own));
  return withMarks(session, next ? [...marks, { ...next, start: time, end: null }] : marks);
}

// Sensors that are being shaken are not being worn, so a sync and an activity end each other.
const rivals = (kind) => (kind === "context" ? ["context"] : ["activity", "sync"]);

export const started = (session, kind, name, at) =>
  running(session, kind)?.name === name ? session : changed(session, rivals(kind), at, { kind, name });

export const stopped = (session, kind, at) =>
  rivals(kind).some((own) => running(session, own)) ? changed(session, rivals(kind), at) : session;

export const toggled = (session, kind, name, at) =>
  running(session, kind)?.name === name ? stopped(session, kind, at) : started(session, kind, name, at);

export const undone = (session) =>
  session.earlier.length ? { ...session, marks: session.earlier.at(-1), earlier: session.earlier.slice(0, -1) } : session;

export function ended(session, at) {
  const time = notBefore(session, session.marks, at);
  return { ...session, ended_at: time, marks: session.marks.map((own) => ({ ...own, end: own.end ?? time })), earlier: [] };
}
