// Power spectra of a clip, framed as in situa_sensors/surroundings/_sound.py.

import { mean } from "./statistics.js";

const FRAME_S = 0.064;

/** `power` is (frames, frequencies), with frequencies `stepHz` apart. It is empty for digital silence. */
export function spectra(samples, rateHz) {
  const length = Math.round(FRAME_S * rateHz);
  const padded = 2 ** Math.ceil(Math.log2(length));
  const power = [];
  if (samples.some((value) => value !== samples[0])) {
    const middle = mean(samples);
    const hann = Float64Array.from({ length }, (_, i) => 0.5 - 0.5 * Math.cos((2 * Math.PI * i) / (length - 1)));
    const powerOf = powerSpectrum(padded);
    for (let start = 0; start + length <= samples.length; start += length >> 1) {
      power.push(powerOf(hann.map((weight, i) => weight * (samples[start + i] - middle))));
    }
  }
  return { stepHz: rateHz / padded, power };
}

/** A radix-2 FFT of one size. The browser's own analyser has another window and cannot be given frames. */
function powerSpectrum(size) {
  const angles = Float64Array.from({ length: size / 2 }, (_, i) => (-2 * Math.PI * i) / size);
  const [cos, sin] = [angles.map(Math.cos), angles.map(Math.sin)];
  const reversed = new Uint32Array(size);
  for (let i = 1; i < size; i++) reversed[i] = (reversed[i >> 1] >> 1) + (i & 1) * (size / 2);
  const [real, imaginary] = [new Float64Array(size), new Float64Array(size)];

  return (frame) => {
    real.fill(0);
    imaginary.fill(0);
    for (let i = 0; i < frame.length; i++) real[reversed[i]] = frame[i];
    for (let half = 1; half < size; half *= 2) {
      const stride = size / (2 * half);
      for (let block = 0; block < size; block += 2 * half) {
        for (let even = block, turn = 0; even < block + half; even++, turn += stride) {
          const odd = even + half;
          const turnedReal = real[odd] * cos[turn] - imaginary[odd] * sin[turn];
          const turnedImaginary = real[odd] * sin[turn] + imaginary[odd] * cos[turn];
          real[odd] = real[even] - turnedReal;
          imaginary[odd] = imaginary[even] - turnedImaginary;
          real[even] += turnedReal;
          imaginary[even] += turnedImaginary;
        }
      }
    }
    return real.slice(0, size / 2 + 1).map((value, i) => value ** 2 + imaginary[i] ** 2);
  };
}
