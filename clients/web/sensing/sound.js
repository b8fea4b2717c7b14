// Ambient sound as features, from which no speech can be recovered. They equal situa_sensors/surroundings/_sound.py's.

import { spectra } from "./spectra.js";
import { mean, median, sum, variance } from "./statistics.js";

export { openMicrophone } from "./microphone.js";

const BANDS = 20;
const [LOWEST_HZ, HIGHEST_HZ] = [60, 3600];
// A band this far under the loudest holds only the recorder's own noise.
const FLOOR = 1e-6;
const DIGITS = 3;

const decibels = (power) => 10 * Math.log10(power);
const rounded = (values) => values.map((value) => Number(value.toFixed(DIGITS)));

/** Per mel band, in dB: its level against the clip's, its spread, and its change between frames. Null for silence. */
export function soundFeatures(samples, rateHz) {
  const { stepHz, power } = spectra(samples, rateHz);
  const bands = melFilters(stepHz).map((filter) =>
    power.map((frame) => sum(filter.map(([bin, weight]) => weight * frame[bin]))),
  );
  const floor = FLOOR * Math.max(...bands.map(mean));
  if (power.length < 2 || !(floor > 0)) return null;
  const db = bands.map((band) => band.map((value) => decibels(value + floor)));
  const levels = db.map(median);
  return rounded([
    ...levels.map((level) => level - mean(levels)),
    ...db.map((band) => Math.sqrt(variance(band))),
    ...db.map((band) => mean(band.slice(1).map((value, frame) => Math.abs(value - band[frame])))),
  ]);
}

/** Xu's four: the spectrum's peak in Hz, then in dB its energy, the mean power and the total energy. */
export function peakFeatures(samples, rateHz) {
  const { stepHz, power } = spectra(samples, rateHz);
  if (!power.length) return null;
  const spectrum = power[0].map((_, bin) => mean(power.map((frame) => frame[bin])));
  const peak = Math.max(...spectrum);
  if (!(peak > 0)) return null;
  const meanPower = variance(samples);
  const energy = (meanPower * samples.length) / rateHz;
  return rounded([spectrum.indexOf(peak) * stepHz, ...[(energy * peak) / sum(spectrum), meanPower, energy].map(decibels)]);
}

/** Triangles evenly spaced in mel, each as [bin, weight] pairs. */
function melFilters(stepHz) {
  const [lowest, highest] = [LOWEST_HZ, HIGHEST_HZ].map((hz) => Math.log1p(hz / 700));
  const edgeHz = (index) => 700 * Math.expm1(lowest + ((highest - lowest) * index) / (BANDS + 1));
  return Array.from({ length: BANDS }, (_, band) => {
    const [left, top, right] = [band, band + 1, band + 2].map(edgeHz);
    const filter = [];
    for (let bin = Math.ceil(left / stepHz); bin * stepHz < right; bin++) {
      filter.push([bin, Math.min((bin * stepHz - left) / (top - left), (right - bin * stepHz) / (right - top))]);
    }
    return filter;
  });
}
