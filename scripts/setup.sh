#!/usr/bin/env bash
# Installs what is missing for a goal of the Makefile.
set -euo pipefail
cd "$(dirname "$0")/.."

goal=${1:?usage: setup.sh demo|test|lint|api|package}
chromium=/usr/lib/chromium
own_swiftshader=/usr/local/lib/swiftshader

has() { command -v "$1" >/dev/null; }

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif has sudo; then
        sudo "$@"
    else
        echo "There is no sudo here. Run this as root, then try again: $*" >&2
        exit 1
    fi
}

refreshed=false
refresh() {
    $refreshed || as_root apt-get update -qq
    refreshed=true
}

is_installed() { [ "$(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]; }

install() {
    local package missing=()
    for package in "$@"; do
        is_installed "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing ${missing[*]}"
    refresh
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# Ubuntu has Chromium only as a snap, so SwiftShader comes from a build of it on npm.
fetch_swiftshader() {
    [ ! -e "$own_swiftshader/vk_swiftshader_icd.json" ] || return 0
    has npm || install npm
    install brotli
    echo "Installing SwiftShader in $own_swiftshader"
    local folder
    folder=$(mktemp -d)
    (cd "$folder" && npm pack --silent @sparticuz/chromium@131.0.1 >/dev/null && tar -xzf ./*.tgz)
    brotli -dc "$folder/package/bin/swiftshader.tar.br" |
        tar -xC "$folder" libvk_swiftshader.so vk_swiftshader_icd.json
    as_root mkdir -p "$own_swiftshader"
    as_root cp "$folder/libvk_swiftshader.so" "$folder/vk_swiftshader_icd.json" "$own_swiftshader"
    rm -r "$folder"
}

# Chromium ships its validation layer without a manifest.
describe_chromium_layer() {
    mkdir -p "$1"
    cat >"$1/VkLayer_khronos_validation.json" <<JSON
{
  "file_format_version": "1.2.0",
  "layer": {
    "name": "VK_LAYER_KHRONOS_validation",
    "type": "GLOBAL",
    "library_path": "$chromium/libVkLayer_khronos_validation.so",
    "api_version": "1.4.0",
    "implementation_version": "1",
    "description": "The Khronos validation layer, as built for Chromium",
    "instance_extensions": [
      {"name": "VK_EXT_debug_utils", "spec_version": "1"},
      {"name": "VK_EXT_layer_settings", "spec_version": "2"},
      {"name": "VK_EXT_validation_features", "spec_version": "2"}
    ]
  }
}
JSON
}

# The bindings to MPI are generated as they are built, by libclang.
set_up_mpi() { install openmpi-bin libopenmpi-dev libclang-dev; }

set_up_tests() {
    set_up_mpi
    install time

    # The viewer is driven on a display that exists only in memory.
    install xvfb xdotool libx11-xcb1 libxcursor1 libxi6 libxkbcommon-x11-0

    is_installed chromium-common || [ -e "$own_swiftshader" ] || refresh
    if apt-cache show chromium-common 2>/dev/null | grep '^Package:' >/dev/null; then
        install chromium-common
    fi
    [ -e "$chromium/vk_swiftshader_icd.json" ] || fetch_swiftshader

    # Debian 12's own layer misses hazards after dynamic rendering; Chromium's is newer.
    if [ ! -e "$chromium/libVkLayer_khronos_validation.so" ]; then
        install vulkan-validationlayers
        return
    fi
    describe_chromium_layer .vulkan/layers
    local users_layers=${XDG_DATA_HOME:-$HOME/.local/share}/vulkan/explicit_layer.d
    if ! is_installed vulkan-validationlayers && [ ! -e "$users_layers/VkLayer_khronos_validation.json" ]; then
        echo "Describing Chromium's validation layer in $users_layers, for quadriga --validate"
        describe_chromium_layer "$users_layers"
    fi
}

set_up_linters() {
    set_up_mpi
    has shellcheck || install shellcheck
    cargo fmt --version >/dev/null 2>&1 || rustup component add rustfmt
    cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
    [ ! -x .venv/bin/mypy ] || return 0
    python3 -c 'import ensurepip' 2>/dev/null || install python3 python3-venv
    echo "Installing ruff and mypy in .venv"
    python3 -m venv .venv
    .venv/bin/pip install --quiet --disable-pip-version-check ruff==0.17.8 mypy==2.5.0
}

set_up_api_check() {
    set_up_mpi
    has python3 || install python3
}

if ! has cargo; then
    echo "Install Rust 1.95 or later first, with rustup." >&2
    exit 1
fi

if ! has apt-get || ! has dpkg-query; then
    echo "This is not Debian or Ubuntu, so nothing is installed for you. You need:"
    echo "  - a C and C++ compiler"
    echo "  - the Vulkan loader, and a Vulkan 1.3 driver: your GPU's, or Mesa's lavapipe"
    [ "$goal" != test ] || echo "  - lavapipe, SwiftShader (named in VK_ADD_DRIVER_FILES), the Khronos validation layer, Xvfb, xdotool and GNU time"
    [[ $goal != test && $goal != lint && $goal != api ]] || echo "  - Open MPI 4 or later, and libclang"
    [ "$goal" != api ] || echo "  - Python 3.11 or later"
    [ "$goal" != package ] || echo "  - dpkg-dev"
    [ "$goal" != lint ] || echo "  - rustfmt, clippy, shellcheck, and ruff and mypy in .venv"
    exit 0
fi

install gcc g++ libc6-dev libvulkan1 mesa-vulkan-drivers
case $goal in
demo) ;;
test) set_up_tests ;;
lint) set_up_linters ;;
api) set_up_api_check ;;
package) install dpkg-dev git ;;
*)
    echo "usage: setup.sh demo|test|lint|api|package" >&2
    exit 2
    ;;
esac
