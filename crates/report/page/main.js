// Builds the page from its data.

/**
 * @param {HTMLElement} section
 * @param {Chart} chart
 * @param {string | null} hint
 */
function addTimeline(section, chart, hint) {
  const timeline = new Timeline(section, chart, hint);
  addControls(section, timeline);
  return timeline;
}

function switchTheme() {
  const { dataset } = document.documentElement;
  const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  dataset.theme = (dataset.theme ?? preferred) === "dark" ? "light" : "dark";
}

/** @param {Data} data */
function build({ hint, evidence, around, overview }) {
  part("#theme").addEventListener("click", switchTheme);
  if (evidence) addTimeline(part("#evidence"), evidence, hint);
  if (!around.bars.length) {
    part("#overview").hidden = true;
    part("#around").hidden = true;
    return;
  }
  const share = `${grouped(around.bars.length)} of ${grouped(overview.operations)} operations`;
  const where = evidence ? "near those above" : "from places along the run";
  part("#around p").textContent =
    around.bars.length === overview.operations
      ? "Every operation of the run."
      : `${share}, ${where}. A dashed line stands where some are left out.`;
  drawOverview(part("#overview"), overview, addTimeline(part("#around"), around, hint));
}

build(JSON.parse(part("#data").textContent ?? ""));
