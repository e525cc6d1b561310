// The whole run at a glance, which also steers the timeline below it.

/**
 * @param {HTMLElement} section
 * @param {Overview} overview
 * @param {Timeline} timeline
 */
function drawOverview(section, overview, timeline) {
  const { operations, sliceLength, inFlight, size, evidence } = overview;
  const strips = part(".strips", section);
  const hasSize = size.some((count) => count > 0);
  drawStrip(part(".in-flight", strips), overview, inFlight, "in flight");
  if (hasSize) drawStrip(part(".size", strips), overview, size, "values inside, counted at calls");
  part(".size", strips).hidden = !hasSize;
  part(".total", section).textContent = grouped(operations);

  const sliceSpan = (/** @type {number} */ slice) => ({
    start: slice * sliceLength,
    end: Math.min((slice + 1) * sliceLength, operations),
  });
  const positions = timeline.chart.bars.map((bar) => bar.position ?? 0);
  const held = new Set(positions.map((position) => Math.floor(position / sliceLength)));
  evidence.forEach((count, slice) => {
    if (!count && !held.has(slice)) return;
    const mark = add(part(".held", strips), "div", count ? "marked" : "");
    place(mark, sliceSpan(slice), operations);
  });

  const positionAt = (/** @type {MouseEvent} */ event) => {
    const { left, width } = strips.getBoundingClientRect();
    const position = Math.floor(((event.clientX - left) / width) * operations);
    return Math.max(0, Math.min(position, operations - 1));
  };
  strips.addEventListener("pointermove", (event) => {
    const slice = Math.floor(positionAt(event) / sliceLength);
    const { start, end } = sliceSpan(slice);
    /** @type {[string, string][]} */
    const rows = [["most in flight", grouped(inFlight[slice])]];
    if (hasSize) rows.push(["most inside", grouped(size[slice])]);
    if (evidence[slice]) rows.push(["of the first timeline", grouped(evidence[slice])]);
    const { top, bottom } = strips.getBoundingClientRect();
    const title = `operations ${grouped(start + 1)} to ${grouped(end)}`;
    showTip(title, rows, { x: event.clientX, top, bottom });
  });
  strips.addEventListener("pointerleave", hideTip);
  strips.addEventListener("click", (event) => {
    const wanted = positionAt(event);
    const distance = (/** @type {number} */ index) => Math.abs(positions[index] - wanted);
    const nearest = cheapest([...positions.keys()], distance) ?? -1;
    timeline.mark(nearest);
    timeline.centre(nearest);
  });

  const showWindow = () => {
    const inView = timeline.calledInView().map((bar) => bar.position ?? 0);
    if (!inView.length) return;
    const span = { start: inView[0], end: inView[inView.length - 1] + 1 };
    place(part(".window", strips), span, operations);
  };
  timeline.frame.addEventListener("scroll", showWindow);
  new ResizeObserver(showWindow).observe(timeline.track);
}

/**
 * Draws one number for each slice as an area.
 * @param {HTMLElement} strip
 * @param {Overview} overview
 * @param {number[]} counts
 * @param {string} name
 */
function drawStrip(strip, { operations, sliceLength }, counts, name) {
  const most = Math.max(...counts);
  const steps = counts.map((count) => `V${most - count}h1`).join("");
  part("svg", strip).setAttribute("viewBox", `0 0 ${operations / sliceLength} ${most}`);
  part("path", strip).setAttribute("d", `M0 ${most}${steps}V${most}z`);
  part("span", strip).textContent = `${name}: up to ${grouped(most)}`;
}
