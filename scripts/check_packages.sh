#!/usr/bin/env bash
# Installs the last commit from Git, from its crates and from its Debian package, and checks that
# each program renders the demo and a model from an empty folder. Nothing is installed system-wide.
set -euo pipefail

model=$(realpath -e "${1:?usage: check_packages.sh MODEL}")
project=$(realpath "$(dirname "$0")/..")
if [ -n "$(git -C "$project" status --porcelain)" ]; then
    echo "Commit first: two of the three are made from the last commit." >&2
    exit 1
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The three builds share their dependencies.
install_program() { cargo install --target-dir "$project/target" --root "$work/$1" "${@:2}"; }

from_git() { install_program git --locked --git "file://$project" quadriga-cli; }

# Each crate is taken from its archive, as it would be from a registry.
from_crates() {
    local archive name patches=()
    rm -f "$project"/target/package/*.crate
    (cd "$project" && cargo package --locked --workspace --exclude quadriga-testing --no-verify)
    mkdir "$work/sources"
    for archive in "$project"/target/package/*.crate; do
        tar -xzf "$archive" -C "$work/sources"
        name=$(basename "$archive" .crate)
        patches+=(--config "patch.crates-io.${name%-*}.path='$work/sources/$name'")
    done
    install_program crates "${patches[@]}" --path "$work"/sources/quadriga-cli-*
}

from_debian() {
    make -C "$project" package
    dpkg-deb --extract "$project"/target/debian/quadriga_*.deb "$work/unpacked"
    mv "$work/unpacked/usr" "$work/debian"
    zgrep -q 'strategy' "$work/debian/share/man/man1/quadriga-render.1.gz"
    bash -c 'source "$1" && complete -p quadriga' - "$work/debian/share/bash-completion/completions/quadriga"
    test -s "$work/debian/share/zsh/vendor-completions/_quadriga"
    test -s "$work/debian/share/fish/vendor_completions.d/quadriga.fish"
}

# Each picture must show something, and be that of the first program.
render_with() {
    mkdir "$work/$1-pictures"
    cd "$work/$1-pictures"
    local program=$work/$1/bin/quadriga picture
    "$program" render -s sort-first -o demo.png
    "$program" render -s sort-first -o model.png "$model"
    "$program" render -o nothing.png --camera-position 0,0,1e30 --camera-focal-point 0,0,2e30 "$model"
    for picture in demo.png model.png; do
        test "$(wc -c <$picture)" -gt "$(wc -c <nothing.png)"
        cmp $picture "$work/debian-pictures/$picture"
    done
    echo "ok: the program from $1 renders the demo and $model"
}

cd "$work"
from_debian
render_with debian
from_git
render_with git
from_crates
render_with crates
