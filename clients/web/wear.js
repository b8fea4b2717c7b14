// Which of the scenario's sensors this phone stands for.

import { html, spoken } from "/static/situa/dom.js";
import { stop } from "./live/recorder.js";
import { carryOn, tile } from "./parts.js";
import { gettext } from "./text.js";

export function show(main, state) {
  const option = (sensor) => {
    const onclick = () => {
      if (sensor !== state.sensor) stop();
      state.wearAs(sensor);
      carryOn("#wear");
    };
    return tile({ onclick, "aria-current": sensor === state.sensor && "true" }, spoken(sensor));
  };
  main.append(
    html("h1", {}, gettext("Where will you wear the phone?")),
    html("p", {}, gettext("Wear it in the same place, the same way up, every time. If you change the place, train again.")),
    ...state.prescription.scenario.document.sensors.map(option),
  );
}
