// The data that src/html embeds in the page.

type Role = "culprit" | "with-culprit" | "rival" | "with-rival" | "evidence" | "bystander";

/** A stretch of a chart's axis, whose unit is the width of a character. */
interface Span {
  start: number;
  end: number;
}

/** An operation. Stamps and values are text, since a number here would round them. */
interface Bar extends Span {
  label: string;
  role: Role;
  thread: string | null;
  value: string | null;
  call: string;
  returned: string | null;
  position: number | null;
}

/** The time in which a value is certainly inside. */
interface Stay extends Span {
  name: string;
  role: Role;
}

interface Chart {
  width: number;
  lanes: { name: string; bars: number[] }[];
  bars: Bar[];
  stays: Stay[];
}

/** The run, cut into slices of equally many operations. */
interface Overview {
  operations: number;
  sliceLength: number;
  inFlight: number[];
  size: number[];
  evidence: number[];
}

interface Data {
  hint: string | null;
  evidence: Chart | null;
  around: Chart;
  overview: Overview;
}
