// A chart of operations on lanes. It scrolls natively, and zooms by changing its width.

/** At a zoom of 1 every label just fits its bar. */
const GREATEST_ZOOM = 8;
/** A chart that fits its frame at this zoom or more starts out whole. */
const LEGIBLE_ZOOM = 0.9;

class Timeline {
  /**
   * @param {HTMLElement} section
   * @param {Chart} chart
   * @param {string | null} hint what is wrong with the culprit
   */
  constructor(section, chart, hint) {
    this.chart = chart;
    this.hint = hint;
    this.zoom = 1;
    /** The index of the selected bar, or -1. */
    this.selected = -1;
    this.culprit = chart.bars.findIndex((bar) => bar.role === "culprit");
    /** @type {HTMLElement[]} */
    this.elements = [];
    /** @type {number[]} */
    this.laneOf = [];
    /** @type {HTMLElement[]} */
    this.lit = [];

    this.frame = add(section, "div", "frame");
    this.frame.tabIndex = 0;
    this.frame.role = "group";
    this.frame.ariaLabel = `${part("h2", section).textContent}: timeline`;
    const canvas = add(this.frame, "div", "canvas");
    this.names = add(canvas, "div", "names");
    this.track = add(canvas, "div", "track");
    this.drawFault();
    this.drawGaps();
    this.drawLanes();
    this.drawStays();

    this.frame.style.setProperty("--names", `${this.names.offsetWidth}px`);
    this.track.style.width = "100ch";
    this.naturalWidth = (this.track.getBoundingClientRect().width / 100) * chart.width;
    this.setZoom(this.fittingZoom() >= LEGIBLE_ZOOM ? 0 : 1);
    this.centre(Math.max(this.culprit, 0));
  }

  /** @param {string} name */
  addLane(name, className = "") {
    add(this.names, "div", `lane ${className}`, name).title = name;
    return add(this.track, "div", `lane ${className}`);
  }

  drawFault() {
    const culprit = this.chart.bars[this.culprit];
    if (!culprit) return;
    place(add(this.track, "div", "fault"), culprit, this.chart.width);
    const isOnTheLeft = culprit.start + culprit.end < this.chart.width;
    const hint = add(this.addLane("", "hints"), "div", isOnTheLeft ? "hint" : "hint late");
    add(place(hint, culprit, this.chart.width), "span", "", this.hint ?? "");
  }

  /** Marks where operations of the history are left out. */
  drawGaps() {
    let expected = 0;
    for (const { position, start } of this.chart.bars) {
      if (position === null) return;
      if (position > expected) {
        const gap = add(this.track, "div", "gap");
        place(gap, { start, end: start }, this.chart.width);
        gap.title = `${grouped(position - expected)} left out`;
      }
      expected = position + 1;
    }
  }

  drawLanes() {
    this.chart.lanes.forEach(({ name, bars }, number) => {
      const lane = this.addLane(name);
      for (const index of bars) {
        const bar = this.chart.bars[index];
        const element = add(lane, "div", `bar ${bar.role}`);
        element.classList.toggle("pending", bar.returned === null);
        element.dataset.index = String(index);
        add(place(element, bar, this.chart.width), "span", "", bar.label);
        this.elements[index] = element;
        this.laneOf[index] = number;
      }
    });
  }

  drawStays() {
    this.chart.stays.forEach((stay, number) => {
      const lane = this.addLane(number ? "" : "certainly inside", "stays");
      const element = add(lane, "div", `stay ${stay.role}`);
      add(place(element, stay, this.chart.width), "span", "", stay.name);
    });
  }

  /** The part of the window in which the track shows. */
  viewport() {
    const left = this.frame.getBoundingClientRect().left + this.frame.clientLeft;
    return { left: left + this.names.offsetWidth, right: left + this.frame.clientWidth };
  }

  fittingZoom() {
    const { left, right } = this.viewport();
    const margins = 2 * Number.parseFloat(getComputedStyle(this.track).marginLeft);
    return Math.max(right - left - margins - 1, 1) / this.naturalWidth;
  }

  /**
   * Zooms, though never out beyond the whole chart, and keeps what is at `fixedX` in its place.
   * @param {number} zoom
   * @param {number} [fixedX]
   */
  setZoom(zoom, fixedX) {
    const { left, right } = this.viewport();
    const x = fixedX ?? (left + right) / 2;
    const before = this.track.getBoundingClientRect();
    const least = this.fittingZoom();
    this.zoom = Math.max(least, Math.min(zoom, GREATEST_ZOOM * Math.max(least, 1)));
    this.isWhole = this.zoom === least;
    const width = this.zoom * this.naturalWidth;
    this.track.style.width = `${width}px`;
    this.track.classList.toggle("tiny", this.zoom < 0.25);
    const shift = this.track.getBoundingClientRect().left - x;
    this.frame.scrollLeft += shift + ((x - before.left) / before.width) * width;
  }

  /** The bars that are called within view. */
  calledInView() {
    const { left, right } = this.viewport();
    const track = this.track.getBoundingClientRect();
    return this.chart.bars.filter(({ start }) => {
      const x = track.left + (start / this.chart.width) * track.width;
      return left <= x && x <= right;
    });
  }

  /**
   * Scrolls a bar to the middle of the frame, or its start if it is too long for that.
   * @param {number} index
   */
  centre(index) {
    const bar = this.elements[index]?.getBoundingClientRect();
    if (!bar) return;
    const { left, right } = this.viewport();
    const frame = this.frame.getBoundingClientRect();
    this.frame.scrollLeft += bar.left - left - Math.max((right - left - bar.width) / 2, 24);
    if (bar.top < frame.top + 2 * bar.height || bar.bottom > frame.bottom - bar.height) {
      this.frame.scrollTop += bar.top - frame.top - frame.height / 2;
    }
  }

  /**
   * Selects a bar where it is. An index of -1 clears the selection.
   * @param {number} index
   */
  mark(index) {
    this.elements[this.selected]?.classList.remove("selected");
    this.selected = index;
    this.elements[index]?.classList.add("selected");
  }

  /**
   * Selects a bar, brings it into view and describes it.
   * @param {number} index
   */
  select(index) {
    this.mark(index);
    this.centre(index);
    this.describe(index);
  }

  /**
   * Lights the bars of the same value as this one, and shows its tooltip.
   * @param {number} index
   * @param {number} [pointerX]
   */
  describe(index, pointerX) {
    for (const element of this.lit) element.classList.remove("lit");
    const bar = this.chart.bars[index];
    if (!bar) {
      hideTip();
      return;
    }
    const isRelated = (/** @type {Bar} */ other) =>
      other === bar || (bar.value !== null && other.value === bar.value);
    this.lit = this.elements.filter((_, other) => isRelated(this.chart.bars[other]));
    for (const element of this.lit) element.classList.add("lit");

    const box = this.elements[index].getBoundingClientRect();
    const { left, right } = this.viewport();
    const x = pointerX ?? (Math.max(box.left, left) + Math.min(box.right, right)) / 2;
    showTip(bar.label, this.details(index), { x, top: box.top, bottom: box.bottom });
  }

  /**
   * @param {number} index
   * @returns {[string, string][]}
   */
  details(index) {
    const { call, returned, position, role, thread } = this.chart.bars[index];
    const isWhole = /^\d+$/;
    const hasLength = returned !== null && isWhole.test(call) && isWhole.test(returned);
    /** @type {[string, string][]} */
    const rows = [
      ["on", thread ?? ""],
      ["call", call],
      ["return", returned ?? "never"],
      ["took", hasLength ? (BigInt(returned) - BigInt(call)).toLocaleString("en-US") : ""],
      ["number", position === null ? "" : grouped(position + 1)],
      ["fault", role === "culprit" ? (this.hint ?? "") : ""],
    ];
    return rows.filter(([, text]) => text);
  }
}
