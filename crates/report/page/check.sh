#!/usr/bin/env bash
# Type-checks and lints the page's sources, and tests pages in headless Chromium.
# Needs Node.js 20 or later, and `chromium` on PATH or its path in CHROMIUM.
set -euo pipefail
cd "$(dirname "$0")"

CHROMIUM=${CHROMIUM:-$(command -v chromium)} || {
  echo "error: no chromium on PATH; install it, or set CHROMIUM" >&2
  exit 1
}
export CHROMIUM
npm ci --no-audit --no-fund
npm run --silent lint
npm run --silent test
