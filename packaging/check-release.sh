#!/usr/bin/env bash
# The checks that are too slow for every change. They need the minimum Rust version with its WebAssembly
# target, and Node.js:
#
#     rustup toolchain install 1.89 --target wasm32-unknown-unknown
#     packaging/check-release.sh
#
# OLD_RUST may name the `bin` folder of such a toolchain instead.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
cd "$root"
version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
old_rust=${OLD_RUST:-$(dirname "$(rustup which --toolchain "$version" cargo)")}
old_cargo() {
    PATH=$old_rust:$PATH CARGO_TARGET_DIR=$root/target/old cargo "$@"
}
old_cargo --version | grep -c "^cargo $version" >/dev/null
old_cargo check --quiet --locked --all-features

for feature in $(sed -n '/^\[features\]/,/^$/s/ = .*//p' Cargo.toml); do
    cargo check --quiet --locked --no-default-features --features "$feature"
done

# A module with no imports must analyse, plan and simulate.
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/src"
cp packaging/wasm.rs "$work/src/lib.rs"
printf '%s\n' 'package = {name = "probe", edition = "2024"}' 'lib.crate-type = ["cdylib"]' \
    "dependencies.dycappon.path = '$root'" >"$work/Cargo.toml"
old_cargo build --quiet --manifest-path "$work/Cargo.toml" --target wasm32-unknown-unknown
node -e 'const bytes = require("fs").readFileSync(process.argv[1]);
    process.exit(new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports.works() ? 0 : 1)' \
    target/old/wasm32-unknown-unknown/debug/probe.wasm

# As docs.rs builds them.
RUSTC_BOOTSTRAP=dycappon cargo rustdoc --quiet --locked --lib --all-features -- --cfg docsrs
grep -c 'crate feature <code>serde</code>' "${CARGO_TARGET_DIR:-target}/doc/dycappon/scenario/struct.Draft.html" >/dev/null

packaging/check-c.sh
packaging/check-crate.sh
