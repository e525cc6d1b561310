// Pages in a real browser. Every test also fails on a script error or on any request.

import assert from "node:assert/strict";
import { statSync } from "node:fs";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { busyStack, chain, pageOf, row } from "./fixtures.mjs";

/** @typedef {import("playwright-core").Page} Page */
/** @typedef {import("playwright-core").Locator} Locator */

const STACK = { type: "stack" };
const failing = pageOf("failing", STACK, busyStack(20_000, 12_000), 1);

// Playwright gives the browser a fresh profile.
const browser = await chromium.launch({
  executablePath: process.env.CHROMIUM,
  chromiumSandbox: process.getuid?.() !== 0,
  args: [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
  ],
});
after(() => browser.close());

/**
 * @param {string} path
 * @param {(page: Page) => Promise<void>} inspect
 * @param {import("playwright-core").BrowserContextOptions} [options]
 */
async function visit(path, inspect, options) {
  const page = await browser.newPage({ offline: true, ...options });
  const url = pathToFileURL(path).href;
  /** @type {string[]} */
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => faults.push(message.text()));
  page.on("request", (request) => request.url() === url || faults.push(request.url()));
  await page.goto(url);
  await inspect(page);
  assert.deepEqual(faults, []);
  await page.close();
}

/** @param {Locator} locator */
async function box(locator) {
  const found = await locator.boundingBox();
  assert.ok(found);
  return { ...found, right: found.x + found.width };
}

/**
 * Asserts that a timeline is scrolled to where `selector` shows.
 * @param {Page} page
 * @param {string} section
 * @param {string} selector
 */
async function assertInView(page, section, selector) {
  const frame = await box(page.locator(`${section} .frame`));
  const bar = await box(page.locator(`${section} ${selector}`));
  assert.ok(bar.right > frame.x && bar.x < frame.right, `${selector} is off to one side`);
  assert.ok(bar.y >= frame.y && bar.y < frame.y + frame.height, `${selector} is above or below`);
}

test("a violation shows its cause, its witness and its neighbours", () =>
  visit(failing, async (page) => {
    const cause = '"under" was popped while "over" was still above it';
    assert.equal(await page.locator("h1").textContent(), cause);
    const lanes = await page.locator("#evidence .names .lane").allTextContents();
    assert.deepEqual(lanes.filter(Boolean), ["thread 4", "thread 5", "certainly inside"]);
    let last = 0;
    for (const label of ['push "under"', 'push "over"', 'pop "under"', 'pop "over"']) {
      const bar = await box(page.locator("#evidence .bar", { hasText: label }));
      assert.ok(bar.x > last, `${label} starts after the one before it has ended`);
      last = bar.right;
    }
    assert.ok((await page.locator("#around .bystander").count()) > 100);
    await assertInView(page, "#around", ".bar.culprit");
  }));

test("buttons, keys and the wheel zoom", () =>
  visit(failing, async (page) => {
    const frame = page.locator("#around .frame");
    const width = async () => (await box(frame.locator(".track"))).width;
    const start = await width();
    await page.locator("#around").getByRole("button", { name: "Zoom in" }).click();
    assert.ok((await width()) > 1.5 * start);
    await assertInView(page, "#around", ".bar.culprit");
    await frame.press("-");
    assert.ok(Math.abs((await width()) - start) < 1);
    await frame.press("0");
    const whole = await width();
    assert.ok(whole < (await box(frame)).width);
    await frame.hover();
    await page.keyboard.down("Control");
    await page.mouse.wheel(0, -100);
    await page.waitForFunction(
      (least) => (document.querySelector("#around .track")?.clientWidth ?? 0) > least,
      1.5 * whole,
    );
  }));

test("keys walk through the operations", () =>
  visit(failing, async (page) => {
    const frame = page.locator("#around .frame");
    for (const [key, label] of [
      ["Home", undefined],
      ["f", 'pop "under"'],
      ["ArrowRight", 'pop "over"'],
      ["ArrowRight", 'push "v12000"'],
      ["ArrowDown", 'push "v12001"'],
      ["p", 'pop "over"'],
      ["ArrowLeft", 'pop "under"'],
    ]) {
      await frame.press(String(key));
      await assertInView(page, "#around", ".selected");
      if (label) assert.equal(await page.locator("#tip strong").textContent(), label);
    }
    await frame.press("Escape");
    assert.ok(await page.locator("#tip").isHidden());
  }));

test("the overview leads to a place in the run", () =>
  visit(pageOf("passing", STACK, busyStack(20_000), 0), async (page) => {
    assert.equal(await page.locator(".verdict").textContent(), "linearizable");
    assert.ok(await page.locator("#evidence").isHidden());
    await page.locator(".strips").click();
    assert.match(await page.locator("#tip").innerText(), /most in flight\s+4/);
    const value = Number((await page.locator(".selected").innerText()).replace(/\D/g, ""));
    assert.ok(Math.abs(value - 10_000) < 100, `the middle of the run is not at ${value}`);
    await assertInView(page, "#around", ".selected");
  }));

test("hovering gives 64-bit stamps exactly", () => {
  const start = 2n ** 64n - 100n;
  const rows = [row(0, "push", 1, start, start + 1n), row(1, "pop", null, start + 2n, start + 5n)];
  return visit(pageOf("stamps", STACK, rows, 1), async (page) => {
    await page.locator("#evidence .bar.culprit").hover();
    const details = await page.locator("#tip dd").allTextContents();
    assert.deepEqual(details.slice(0, 4), ["thread 1", `${start + 2n}`, `${start + 5n}`, "3"]);
  });
});

test("the theme follows the system, and can be switched", async () => {
  const isDark = (/** @type {Page} */ page) =>
    page.evaluate(() => Number(getComputedStyle(document.body).color.match(/\d+/)) > 128);
  for (const colorScheme of /** @type {const} */ (["light", "dark"])) {
    const inspect = async (/** @type {Page} */ page) => {
      assert.equal(await isDark(page), colorScheme === "dark");
      await page.locator("#theme").click();
      assert.equal(await isDark(page), colorScheme === "light");
    };
    await visit(failing, inspect, { colorScheme });
  }
});

test("markup in a log stays text", () => {
  const markup = "</script><i>&lt;<!--";
  const rows = [row(markup, "pop", `${markup}\u202e`, 0, 1)];
  const path = pageOf("<i>", { ...STACK, implementation: markup }, rows, 1);
  return visit(path, async (page) => {
    await page.locator("#evidence .bar").hover();
    assert.equal(await page.locator("#tip strong").textContent(), `pop "${markup}\\u{202e}"`);
    assert.ok((await page.title()).includes(markup));
    assert.equal(await page.locator("i").count(), 0);
  });
});

test("a huge witness is small enough to send, and fits a narrow screen", () => {
  const path = pageOf("chain", STACK, chain(20_000), 1);
  assert.ok(statSync(path).size < 2_000_000);
  const inspect = async (/** @type {Page} */ page) => {
    assert.match(await page.locator("#evidence p").innerText(), /^40,000 operations/);
    await assertInView(page, "#evidence", ".bar.culprit");
    assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 380);
  };
  return visit(path, inspect, { viewport: { width: 380, height: 700 } });
});
