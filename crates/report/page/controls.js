// Buttons, keys and the pointer, for a timeline.

const ZOOM_STEP = 1.6;

/**
 * @param {HTMLElement} section
 * @param {Timeline} timeline
 */
function addControls(section, timeline) {
  const commands = commandsOf(timeline);
  const tools = add(part(".heading", section), "div", "tools");
  const buttons = [
    ["-", "−", "Zoom out"],
    ["+", "+", "Zoom in"],
    ["0", "Fit", "Fit the whole timeline"],
    ...(timeline.culprit < 0 ? [] : [["f", "Fault", "Go to the fault"]]),
  ];
  for (const [key, text, name] of buttons) {
    const button = add(tools, "button", "", text);
    button.ariaLabel = name;
    button.title = `${name} (${key})`;
    button.addEventListener("click", commands[key]);
  }
  timeline.frame.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !(event.key in commands)) return;
    event.preventDefault();
    commands[event.key]();
  });
  timeline.frame.addEventListener("blur", () => timeline.describe(-1));
  addEventListener("resize", () => timeline.setZoom(timeline.isWhole ? 0 : timeline.zoom));
  followPointer(timeline);
}

/**
 * What each key does.
 * @param {Timeline} timeline
 * @returns {Record<string, () => void>}
 */
function commandsOf(timeline) {
  const { bars, lanes } = timeline.chart;
  const start = () => timeline.select(Math.max(timeline.culprit, 0));

  /**
   * Selects the nearest bar in this direction that is wanted.
   * @param {1 | -1} direction
   * @param {(bar: Bar) => boolean} isWanted
   */
  const step = (direction, isWanted = () => true) => {
    if (timeline.selected < 0) return start();
    let index = timeline.selected + direction;
    while (bars[index] && !isWanted(bars[index])) index += direction;
    timeline.select(bars[index] ? index : timeline.selected);
  };

  /** @param {1 | -1} direction */
  const changeLane = (direction) => {
    const from = bars[timeline.selected];
    if (!from) return start();
    const lane = lanes[timeline.laneOf[timeline.selected] + direction];
    const distance = (/** @type {number} */ index) =>
      Math.max(bars[index].start - from.end, from.start - bars[index].end);
    timeline.select(cheapest(lane?.bars ?? [], distance) ?? timeline.selected);
  };

  /** @param {number} factor */
  const zoom = (factor) => {
    timeline.setZoom(timeline.zoom * factor);
    timeline.select(timeline.selected);
  };

  const isEvidence = (/** @type {Bar} */ bar) => bar.role !== "bystander";
  return {
    ArrowRight: () => step(1),
    ArrowLeft: () => step(-1),
    ArrowDown: () => changeLane(1),
    ArrowUp: () => changeLane(-1),
    Home: () => timeline.select(0),
    End: () => timeline.select(bars.length - 1),
    n: () => step(1, isEvidence),
    p: () => step(-1, isEvidence),
    f: () => {
      timeline.setZoom(Math.max(timeline.zoom, 1));
      start();
    },
    "+": () => zoom(ZOOM_STEP),
    "=": () => zoom(ZOOM_STEP),
    "-": () => zoom(1 / ZOOM_STEP),
    0: () => zoom(0),
    Escape: () => timeline.select(-1),
  };
}

/**
 * Hovering describes, dragging pans, and the wheel with Ctrl (or a pinch) zooms.
 * @param {Timeline} timeline
 */
function followPointer(timeline) {
  const { frame, track } = timeline;
  const barAt = (/** @type {Event} */ { target }) => {
    const bar = target instanceof Element ? target.closest(".bar") : null;
    return bar instanceof HTMLElement ? Number(bar.dataset.index) : -1;
  };
  track.addEventListener("pointermove", (event) => {
    const isDragging = event.buttons === 1 && event.pointerType === "mouse";
    if (isDragging) frame.scrollBy(-event.movementX, -event.movementY);
    timeline.describe(isDragging ? -1 : barAt(event), event.clientX);
  });
  track.addEventListener("pointerleave", () => timeline.describe(-1));
  track.addEventListener("click", (event) => {
    timeline.mark(barAt(event));
    timeline.describe(barAt(event), event.clientX);
  });
  const zoomByWheel = (/** @type {WheelEvent} */ event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const notches = Math.max(-1, Math.min(1, -event.deltaY / 100));
    timeline.setZoom(timeline.zoom * ZOOM_STEP ** notches, event.clientX);
  };
  frame.addEventListener("wheel", zoomByWheel, { passive: false });
}
