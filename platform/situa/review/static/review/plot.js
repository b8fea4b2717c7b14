// Draws the sensors' signals. What it has is redrawn at once, and finer detail follows from the server.
import { spoken } from "../situa/dom.js";
import { rest } from "../situa/rest.js";

const SENSOR_PX = 130;
const HEADING_PX = 22;
const MAX_COLUMNS = 2000;
const AXES = ["x", "y", "z"];
const [LOW, HIGH] = [2, 5]; // where x, y and z begin in a row

export function plotter(canvas, route, onProblem) {
  let [sensors, view, fetching, fetched] = [[], null, false, ""];

  async function fetchView() {
    const columns = Math.min(canvas.clientWidth, MAX_COLUMNS) || 1;
    const query = `start=${view.start}&end=${view.end}&columns=${columns}&alignment=${view.alignment}`;
    if (fetching || query === fetched) return;
    [fetching, fetched] = [true, query];
    sensors = await rest("GET", `${route}signal/?${query}`).catch((error) => (onProblem(error), sensors));
    fetching = false;
    draw();
    fetchView();
  }

  function draw() {
    const [width, height] = [canvas.clientWidth, SENSOR_PX * sensors.length];
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    canvas.style.height = `${height}px`;
    const pen = canvas.getContext("2d");
    const style = getComputedStyle(canvas);
    const colour = (name) => style.getPropertyValue(`--${name}`);
    const x = (t) => ((t - view.start) / (view.end - view.start)) * width;
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: "13px system-ui, sans-serif", lineJoin: "bevel" });
    sensors.forEach(({ name, stretches }, place) => {
      const top = place * SENSOR_PX;
      const reach = Math.ceil(stretches.flat().reduce((most, row) => Math.max(most, ...row.slice(LOW).map(Math.abs)), 1));
      const y = (g) => top + HEADING_PX + ((1 - g / reach) * (SENSOR_PX - HEADING_PX)) / 2;
      pen.fillStyle = colour("line");
      pen.fillRect(0, top + SENSOR_PX - 1, width, 1);
      pen.fillStyle = colour("ink");
      pen.fillText(`${spoken(name)}, ±${reach} g`, 2, top + 16);
      AXES.forEach((axis, offset) => {
        pen.fillStyle = pen.strokeStyle = colour(axis);
        pen.fillText(axis, width - 14 * (AXES.length - offset), top + 16);
        pen.globalAlpha = 0.65;
        pen.beginPath();
        for (const rows of stretches) {
          rows.forEach((row, index) => pen[index ? "lineTo" : "moveTo"](x(row[0]), y(row[HIGH + offset])));
          rows.toReversed().forEach((row) => pen.lineTo(x(row[0]), y(row[LOW + offset])));
          pen.closePath();
        }
        pen.fill();
        pen.stroke();
        pen.globalAlpha = 1;
      });
    });
  }

  return (shown) => {
    view = shown;
    draw();
    fetchView();
  };
}
