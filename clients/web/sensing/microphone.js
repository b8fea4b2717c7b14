// Raw sound from the microphone. It stays in memory.

import { Refused } from "./refused.js";

// Each of these reshapes the very background that tells places apart.
const RAW = { echoCancellation: false, noiseSuppression: false, autoGainControl: false, channelCount: 1 };
// A microphone may open with zeros or a click.
const SETTLING_MS = 250;
// A call, or a hidden page, stops the sound without a word. A clip this late is given up.
const PATIENCE_S = 2;

/** `listen(seconds)` promises a clip, which is shorter if the sound stopped. `record().stop()` returns one. */
export async function openMicrophone() {
  if (!window.isSecureContext) throw new Refused("microphone", "insecure");
  if (!navigator.mediaDevices?.getUserMedia || !window.AudioWorkletNode) throw new Refused("microphone", "absent");
  const stream = await navigator.mediaDevices.getUserMedia({ audio: RAW }).catch((error) => {
    throw new Refused("microphone", ["NotAllowedError", "SecurityError"].includes(error.name) ? "denied" : "absent");
  });
  // Only now: an iPhone changes its sample rate when the microphone opens.
  const context = new AudioContext();
  const close = () => {
    stream.getTracks().forEach((track) => track.stop());
    if (context.state !== "closed") context.close();
  };
  const tap = await connectTap(context, stream).catch(() => {
    close();
    throw new Refused("microphone", "absent");
  });
  const takers = new Set();
  tap.port.onmessage = ({ data }) => takers.forEach((take) => take(data));

  function record(onLength = () => {}) {
    const blocks = [];
    let length = 0;
    const take = (block) => {
      blocks.push(block);
      onLength((length += block.length));
    };
    takers.add(take);
    tap.port.postMessage(true);
    context.resume().catch(() => {}); // after an interruption. If it fails, the clip is empty.
    return {
      stop() {
        takers.delete(take);
        tap.port.postMessage(takers.size > 0);
        const samples = new Float32Array(length);
        blocks.forEach((block, index) => samples.set(block, index * block.length));
        return { samples, rateHz: context.sampleRate };
      },
    };
  }

  async function listen(seconds) {
    const wanted = Math.round(seconds * context.sampleRate);
    let recording;
    await new Promise((resolve) => {
      recording = record((length) => length >= wanted && resolve());
      setTimeout(resolve, (seconds + PATIENCE_S) * 1000);
    });
    const { samples, rateHz } = recording.stop();
    return { samples: samples.subarray(0, wanted), rateHz };
  }

  return { listen, record: () => record(), close };
}

async function connectTap(context, stream) {
  await context.audioWorklet.addModule(new URL("microphone-worklet.js", import.meta.url));
  const tap = new AudioWorkletNode(context, "tap", { channelCount: 1, channelCountMode: "explicit" });
  // Its output is silent, but Safari runs only what leads to the speaker.
  context.createMediaStreamSource(stream).connect(tap).connect(context.destination);
  await new Promise((resolve) => setTimeout(resolve, SETTLING_MS));
  return tap;
}
