// The review page: files, then the editor, then approval.
import { given } from "../situa/dom.js";
import { rest } from "../situa/rest.js";
import { progressText } from "../trials/jobs.js";
import { editor } from "./editor.js";
import { fileRows, upload } from "./files.js";
import { Labels } from "./labels.js";

const POLL_MS = 700;
const route = `reviews/${given("setting").id}/`;
const byId = (id) => document.getElementById(id);
const busy = (job) => job?.status === "queued" || job?.status === "running";
const labels = new Labels(route, show);
const edit = editor(labels, route, complain);
let review, poll, drawnFiles;
let turn = Promise.resolve();

function say(id, text) {
  Object.assign(byId(id), { textContent: text ?? "", hidden: !text });
}

function complain(error) {
  say("problem", error.message);
  if (error.status) byId("problem").scrollIntoView({ block: "nearest" });
}

/** One request at a time, so that "Align" follows the change that was made just before it. */
function inTurn(request) {
  turn = turn.then(request).then(show).catch((error) => {
    complain(error);
    if (review) show(review);
    if (error.status === 409) load();
  });
}

function send(method, path, body) {
  say("problem");
  inTurn(() => rest(method, route + path, body));
}

const load = () => inTurn(() => rest("GET", route));

function showProgress(text, share) {
  byId("aligning").hidden = !text;
  byId("aligning").firstChild.textContent = text;
  if (share) byId("aligning").lastChild.value = share;
  else byId("aligning").lastChild.removeAttribute("value");
}

function show(latest) {
  if (latest.revision < review?.revision) return;
  review = latest;
  const { alignment, approval, files } = review;
  const aligned = alignment?.status === "done";
  // Redrawing would take the focus from a field, so the rows stay unless there is more to show.
  const drawn = JSON.stringify(files.map((own) => own.id)) + (aligned ? alignment.id : "");
  if (drawn !== drawnFiles) {
    byId("files").replaceChildren(...fileRows(review, send));
    byId("loggers").open = !aligned || drawnFiles !== undefined || alignment.report.some((own) => own.warnings.length);
    drawnFiles = drawn;
  }
  byId("align").disabled = !files.length || busy(alignment);
  byId("align").classList.toggle("plain", aligned);
  say("not-aligned", alignment?.error);
  showProgress(busy(alignment) ? progressText(alignment, "Finding the shakes") : "", alignment?.progress);
  byId("editor").hidden = byId("approving").hidden = !aligned;
  labels.follow(review);
  if (aligned) edit(review);
  showState();
  clearTimeout(poll);
  if ([alignment, approval, approval?.training].some(busy)) poll = setTimeout(load, POLL_MS);
}

function approvalText(approval) {
  if (!approval) return "When the labels fit the signal, approve them. They then train the patient's model, and can be downloaded.";
  if (busy(approval)) return progressText(approval, "Labelling the recording");
  if (approval.error) return `It could not be approved. ${approval.error}`;
  const { training } = approval;
  const by = `Approved by ${approval.approved_by}.`;
  if (!training) return `${by} The prescription has ended, so no model was trained.`;
  if (busy(training)) return `${by} Training the model…`;
  return training.error ? `${by} Training failed: ${training.error}` : `${by} The patient's model has learnt from it.`;
}

function showState() {
  const approval = labels.unsaved ? null : review.approval;
  const saving = labels.problem ? `Not saved yet. ${labels.problem}` : "Saving…";
  byId("saved").textContent = labels.conflict ? "Not saved" : labels.unsaved ? saving : "All changes saved";
  byId("conflict").hidden = !labels.conflict;
  byId("phone-changed").hidden = !review.phone_changed || JSON.stringify(labels.now) === JSON.stringify(review.phone_labels);
  byId("approval").textContent = approvalText(approval);
  byId("approve").hidden = approval?.status === "done";
  byId("approve").disabled = labels.unsaved || busy(approval);
  for (const link of document.querySelectorAll(".export")) link.hidden = approval?.status !== "done";
}

function settle(keepMine) {
  inTurn(async () => {
    const latest = await rest("GET", route);
    labels.settle(latest, keepMine);
    return latest;
  });
}

function uploadChosen() {
  say("problem");
  for (const file of [...byId("chosen").files]) {
    inTurn(() => {
      showProgress(`Sending ${file.name}…`);
      return upload(route, file);
    });
  }
  byId("chosen").value = "";
}

labels.addEventListener("change", showState);
byId("chosen").addEventListener("change", uploadChosen);
byId("files-form").addEventListener("submit", (event) => {
  event.preventDefault();
  send("POST", "alignment/");
});
byId("approve").addEventListener("click", () => send("POST", "approval/", { revision: labels.revision }));
byId("theirs").addEventListener("click", () => settle(false));
byId("mine").addEventListener("click", () => settle(true));
addEventListener("beforeunload", (event) => labels.unsaved && event.preventDefault());
load();
uploadChosen(); // on a slow connection, files can be chosen before this script has come
