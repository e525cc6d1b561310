#!/usr/bin/env bash
# Regenerates results/speed.md and results/speed.svg. `--help` lists the options.
set -euo pipefail
manifest="$(dirname "$0")/../Cargo.toml"

# `cargo bench` runs in another folder, so paths are made absolute first.
arguments=()
previous=
for argument in "$@"; do
    if [[ $previous =~ ^--(peer|out)$ && $argument != /* ]]; then argument="$PWD/$argument"; fi
    arguments+=("$argument")
    previous=$argument
done

cargo build --manifest-path "$manifest" --locked --release -p harness -p checker -p linmon --bins --example overhead
cargo bench --manifest-path "$manifest" --locked -p harness --bench speed -- "${arguments[@]}"
