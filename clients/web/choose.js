// Which of several prescriptions to follow.

import { html } from "/static/situa/dom.js";
import { stop } from "./live/recorder.js";
import { carryOn, tile } from "./parts.js";
import { gettext } from "./text.js";

export function show(main, state) {
  const option = (own) => {
    const onclick = () => {
      if (own !== state.prescription) stop();
      state.choose(own);
      carryOn("#choose");
    };
    const detail = own.scenario.document.purpose || (own.model ? gettext("Ready to start.") : gettext("Not trained yet."));
    return tile({ onclick, "aria-current": own === state.prescription && "true" }, own.scenario.name, detail);
  };
  main.append(
    html("h1", {}, gettext("Choose a scenario")),
    html("p", {}, gettext("Your care team has given you more than one. You can change at any time.")),
    ...state.prescriptions.map(option),
  );
}
