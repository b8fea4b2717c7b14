// The fields for uploading recordings, and the sending of them.
import { html } from "../situa/dom.js";
import { rest } from "../situa/rest.js";

// The server's limits. A browser may report a refused upload only as a lost connection.
const MAX_BYTES = 512 * 2 ** 20;
const MAX_FILES = 500;
const CLIP = /\.(wav|flac|ogg|oga|opus|mp3|aiff?|zip)$/i;

function field(label, hint, attributes) {
  const input = html("input", { type: "file", ...attributes });
  return [input, html("div", {}, html("label", {}, label, input), hint && html("p", { class: "muted small" }, hint))];
}

const nameOf = (path) => path.split(/[\\/]/).pop().trim().normalize().toLowerCase();

/** The clips that the lines name, so that no other sound leaves this computer. All, if the lines cannot be read here. */
async function named(clips, surroundings) {
  const names = new Set();
  for (const file of surroundings) {
    const text = await file.text();
    if (/[\0\ufffd]/.test(text)) return clips;
    for (const [, path] of text.matchAll(/"\s*audio\s*"\s*:\s*("(?:[^"\\]|\\["\\/]|\\u[0-9a-f]{4})*")/gi)) {
      names.add(nameOf(JSON.parse(path)));
    }
  }
  return clips.filter((clip) => /\.zip$/i.test(clip.name) || names.has(nameOf(clip.name)));
}

/** With `motionOnly`, just the recordings to learn from are asked for. */
export function uploadFields(draftId, motionOnly) {
  const [motion, motionField] = field(
    "Recordings to learn from",
    "Motion files with a label column, or each named after its activity, such as walking.csv.",
    { multiple: true },
  );
  const [testMotion, testField] = field(
    "Recordings to test on (optional)",
    "Best from another day. Without them, the end of each activity is set aside for the test.",
    { multiple: true },
  );
  const [heard, heardField] = field("Surroundings to learn from");
  const [testHeard, testHeardField] = field("Surroundings to test on");
  const [clips, clipsField] = field("Sound clips, or a zip of them", null, { multiple: true });
  const [folder, folderField] = field("Or a folder of clips", null, { webkitdirectory: true });
  const more = html(
    "details",
    {},
    html("summary", {}, "Add surroundings: time, WiFi and sound"),
    html(
      "p",
      { class: "muted small" },
      "They tell the contexts apart. Sound is kept only as features, and WiFi only as hashes.",
    ),
    html("div", { class: "grid" }, heardField, testHeardField, clipsField, folderField),
  );
  const element = html(
    "div",
    { class: "upload" },
    motionOnly ? motionField : [html("div", { class: "grid" }, motionField, testField), more],
    html("p", { class: "muted small" }, "The files stay with this draft until you delete them. Only you can see them."),
  );

  async function send() {
    if (!motion.files.length && !heard.files.length) {
      motion.focus();
      throw new Error("Choose at least one recording to learn from.");
    }
    const form = new FormData();
    const inputs = { motion, test_motion: testMotion, surroundings: heard, test_surroundings: testHeard };
    for (const [name, input] of Object.entries(inputs)) for (const file of input.files) form.append(name, file);
    const offered = [...clips.files, ...[...folder.files].filter((file) => CLIP.test(file.name))];
    for (const clip of await named(offered, [...heard.files, ...testHeard.files])) {
      form.append("clips", clip);
      form.append("clip_paths", clip.webkitRelativePath || clip.name);
    }
    const files = [...form.values()].filter((own) => own instanceof File);
    const empty = files.find((file) => !file.size);
    if (empty) throw new Error(`${empty.name} is empty. Choose another file.`);
    if (files.length > MAX_FILES) throw new Error(`Send at most ${MAX_FILES} files at once. Clips can go in a zip.`);
    if (files.reduce((sum, file) => sum + file.size, 0) > MAX_BYTES) {
      throw new Error("Together the files are larger than the limit of 512 MB. Gzip them, or send fewer.");
    }
    const data = await rest("POST", `drafts/${draftId}/data/`, form);
    for (const input of element.querySelectorAll("input")) input.value = "";
    return data;
  }
  return { element, send };
}
