/** A sensor that the page may not or cannot use. */
export class Refused extends Error {
  /** `what` is "motion", "microphone" or "location". `why` is "denied", "insecure" or "absent". */
  constructor(what, why) {
    super(`${what}: ${why}`);
    this.what = what;
    this.why = why;
  }
}
