// The parts of the page on which a draft is edited.

import "./aside.js";
import "./body.js";
import "./counting.js";
import "./fields.js";
import "./grid.js";
import "./text.js";
import "./goals.js";
