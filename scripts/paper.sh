#!/usr/bin/env bash
# Runs or resumes the paper's evaluation, and copies the finished grid to results/paper/.
# Arguments go to `linmon-harness evaluate`. Another grid or folder leaves results/ alone.
set -euo pipefail
cd "$(dirname "$0")/.."

cargo run --release --locked -p harness -- evaluate "$@"

for argument in "$@"; do
  case $argument in --quick | --max-ops* | --histories* | --out* | --help | -h) exit ;; esac
done
mkdir -p results/paper
cp target/linmon/paper/{data.csv,settings.json,summary.md,*.svg} results/paper/
echo "copied to results/paper" >&2
