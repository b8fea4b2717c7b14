// Stands in for a phone's accelerometer and clocks. See phone_motion.py.
({ userAgent, sign, asks, permission, startMs }) => {
  const RealDate = Date;
  let wallMs = Number(sessionStorage.simulatedWallMs ?? startMs);
  let pageMs = 1000;
  performance.now = () => pageMs;
  window.Date = class extends RealDate {
    constructor(...parts) {
      super(...(parts.length ? parts : [wallMs]));
    }
    static now = () => Math.floor(wallMs);
  };

  // Intervals run in real time, and also as the simulated time passes.
  const intervals = new Map();
  const [realSet, realClear] = [setInterval.bind(window), clearInterval.bind(window)];
  window.setInterval = (run, everyMs) => {
    const id = realSet(run, everyMs);
    intervals.set(id, { run, everyMs, dueMs: pageMs + everyMs });
    return id;
  };
  window.clearInterval = (id) => {
    intervals.delete(id);
    realClear(id);
  };
  const runIntervals = () => {
    for (const own of intervals.values()) {
      if (own.dueMs > pageMs) continue;
      own.dueMs = pageMs + own.everyMs;
      own.run();
    }
  };
  const advance = (ms) => {
    pageMs += ms;
    wallMs += ms;
  };
  const breathe = () => {
    sessionStorage.simulatedWallMs = wallMs;
    return new Promise((resolve) => setTimeout(resolve));
  };

  Object.defineProperties(navigator, { userAgent: { value: userAgent }, maxTouchPoints: { value: 5 } });
  const askedInATap = async () => {
    if (!navigator.userActivation.isActive) throw new DOMException("Needs a tap", "NotAllowedError");
    return simulatedPhone.permission;
  };
  if (window.DeviceMotionEvent) DeviceMotionEvent.requestPermission = asks ? askedInATap : undefined;
  const query = navigator.permissions.query.bind(navigator.permissions);
  navigator.permissions.query = async (what) =>
    what.name === "accelerometer" ? { state: simulatedPhone.permission } : query(what);

  let held = [0, 0.6, 0.8];
  const send = (g) => {
    const [x, y, z] = g.map((value) => (value === null ? null : Math.round(sign * value * 98.0665) / 10));
    const event = new DeviceMotionEvent("devicemotion", { accelerationIncludingGravity: { x, y, z }, interval: 16 });
    if (simulatedPhone.permission === "granted") dispatchEvent(Object.defineProperty(event, "timeStamp", { value: pageMs }));
  };
  // A sensor answers as soon as it is listened to.
  const listen = window.addEventListener.bind(window);
  window.addEventListener = (type, ...rest) => {
    listen(type, ...rest);
    if (type === "devicemotion") queueMicrotask(() => send(held));
  };

  window.simulatedPhone = {
    permission,
    async feed(events) {
      let [atMs, breathedMs] = [0, 0];
      for (const [ms, ...g] of events) {
        advance(ms - atMs);
        atMs = ms;
        send(g);
        if (g[0] !== null) held = g;
        runIntervals();
        if (ms - breathedMs < 2000) continue;
        breathedMs = ms;
        await breathe();
      }
      await breathe();
    },
    async wait(ms) {
      for (let left = ms; left > 0; left -= 1000) {
        advance(Math.min(left, 1000));
        runIntervals();
      }
      await breathe();
    },
    async setWall(byMs) {
      wallMs += byMs;
      await breathe();
    },
  };
};
