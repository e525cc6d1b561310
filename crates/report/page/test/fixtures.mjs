// Pages to test, made as a user makes them: by running the checker on a log.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const directory = mkdtempSync(join(tmpdir(), "linmon-page-"));
process.on("exit", () => rmSync(directory, { recursive: true }));

/** Builds the checker, unless LINMON_CHECKER names one that is built. */
function buildChecker() {
  const command = ["build", "-q", "-p", "checker", "--message-format=json-render-diagnostics"];
  const messages = execFileSync("cargo", command, { encoding: "utf8" }).trim().split("\n");
  return messages.map((line) => JSON.parse(line).executable).find(Boolean);
}

const checker = process.env.LINMON_CHECKER ?? buildChecker();

/**
 * A row of a log. Its stamps are written exactly.
 * @param {string | number} thread
 * @param {string} op
 * @param {string | number | null} value
 * @param {number | bigint} call
 * @param {number | bigint | null} returned
 */
export function row(thread, op, value, call, returned) {
  const start = JSON.stringify({ thread, op, value }).slice(0, -1);
  return `${start},"call":${call},"return":${returned}}`;
}

/**
 * Checks a log, and gives the path of its page.
 * @param {string} name
 * @param {object} header
 * @param {string[]} rows
 * @param {number} exitCode
 */
export function pageOf(name, header, rows, exitCode) {
  const [log, page] = [`${name}.jsonl`, `${name}.html`].map((file) => join(directory, file));
  writeFileSync(log, `${JSON.stringify(header)}\n${rows.join("\n")}\n`);
  const { status, stdout, stderr } = spawnSync(checker, [log, "--html", page]);
  assert.equal(status, exitCode, `${stdout}${stderr}`);
  return page;
}

/**
 * Four threads that each push a value and pop it, again and again. If `faultAt` is given, two more
 * threads then pop "under" from beneath "over".
 * @param {number} operations
 * @param {number} [faultAt]
 */
export function busyStack(operations, faultAt) {
  const rows = [];
  let now = 0;
  for (let first = 0; first < operations; first += 8, now += 20) {
    if (first === faultAt) {
      rows.push(row(4, "push", "under", now, now + 1), row(5, "push", "over", now + 2, now + 3));
      rows.push(row(4, "pop", "under", now + 4, now + 5), row(5, "pop", "over", now + 6, now + 7));
      now += 10;
    }
    for (const thread of [0, 1, 2, 3]) {
      const [value, at] = [`v${first + thread}`, now + thread];
      rows.push(
        row(thread, "push", value, at, at + 5),
        row(thread, "pop", value, at + 10, at + 15),
      );
    }
  }
  return rows;
}

/**
 * A violation that needs every one of its values.
 * @param {number} values
 */
export function chain(values) {
  const end = 20 * values + 40;
  const rows = [row(1, "push", 1, 0, 20), row(1, "pop", 1, 50, end - 15)];
  for (let value = 2; value <= values; value += 1) {
    rows.push(row(value, "push", value, 21, 20 * value));
    rows.push(row(value, "pop", value, 20 * value + 30, end));
  }
  return rows;
}
