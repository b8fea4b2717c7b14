// Sound, vibration and speech, for a phone in a pocket. Each does nothing on a phone that lacks it.

// Notes in Hz, played in turn, and milliseconds of vibration and rest.
const CUES = {
  tick: { notesHz: [660], buzzMs: [60] },
  start: { notesHz: [660, 990], buzzMs: [400] },
  stop: { notesHz: [990, 660], buzzMs: [200, 100, 200] },
  done: { notesHz: [660, 830, 990], buzzMs: [200, 100, 200, 100, 400] },
  problem: { notesHz: [440, 330, 330], buzzMs: [100, 60, 100, 60, 100, 60, 100] },
  alarm: { notesHz: [1200, 900, 1200, 900, 1200, 900], buzzMs: [600, 200, 600, 200, 600] },
};
const NOTE_S = 0.18;
const cue = (kind) => CUES[kind] ?? CUES.tick;
let audio;

// A browser lets sound start only from a tap, and the cues come long after it.
addEventListener("click", () => (audio ??= new AudioContext()).resume(), { capture: true });

export function beep(kind) {
  if (!audio) return;
  cue(kind).notesHz.forEach((frequency, index) => {
    const start = audio.currentTime + index * NOTE_S;
    const [note, volume] = [new OscillatorNode(audio, { frequency }), new GainNode(audio)];
    volume.gain.setValueAtTime(0.6, start).exponentialRampToValueAtTime(0.02, start + NOTE_S);
    note.connect(volume).connect(audio.destination);
    note.start(start);
    note.stop(start + NOTE_S);
  });
}

export function buzz(kind) {
  if (audio) navigator.vibrate?.(cue(kind).buzzMs); // before any tap it would be refused
}

export function say(text) {
  if (!globalThis.speechSynthesis) return;
  speechSynthesis.cancel();
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { lang: document.documentElement.lang }));
}
