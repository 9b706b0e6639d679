#!/usr/bin/env bash
# Makes a Debian package of a built program, with its manual pages and shell completions.
set -euo pipefail
umask 022

program=$(realpath "${1:?usage: package.sh PROGRAM FOLDER}")
folder=$(realpath -m "${2:?usage: package.sh PROGRAM FOLDER}")
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
root=$work/debian/quadriga
share=$root/usr/share

install -D --strip "$program" "$root/usr/bin/quadriga"
"$program" manual "$share/man/man1"
gzip -9n "$share"/man/man1/*.1
completions() { "$program" completions "$1" | install -D -m 644 /dev/stdin "$share/$2"; }
completions bash bash-completion/completions/quadriga
completions zsh zsh/vendor-completions/_quadriga
completions fish fish/vendor_completions.d/quadriga.fish
git ls-files -z README.md 'LICENSE-*' docs rigs | xargs -0 -I{} install -D -m 644 {} "$share/doc/quadriga/{}"
{
    echo "Quadriga is under the MIT licence below or, at your choice, under the Apache License 2.0,"
    printf '%s\n\n' "which is in /usr/share/common-licenses/Apache-2.0."
    cat LICENSE-MIT
} >"$share/doc/quadriga/copyright"

# The Vulkan loader and the window systems' libraries are opened at run time, where this cannot see.
mkdir "$root/DEBIAN"
touch "$work/debian/control"
linked=$(cd "$work" && dpkg-shlibdeps -O "$root/usr/bin/quadriga")
cat >"$root/DEBIAN/control" <<CONTROL
Package: quadriga
Version: $("$program" --version | cut -d ' ' -f 2)
Architecture: $(dpkg --print-architecture)
Maintainer: ${DEBFULLNAME:-The Quadriga project}${DEBEMAIL:+ <$DEBEMAIL>}
Section: graphics
Priority: optional
Installed-Size: $(du -sk "$root/usr" | cut -f 1)
Depends: ${linked#shlibs:Depends=}, libvulkan1, mesa-vulkan-drivers | vulkan-icd
Recommends: libx11-xcb1, libxcursor1, libxi6, libxkbcommon-x11-0, libwayland-client0
Description: view and render large 3D models on every GPU in a machine
 Quadriga makes all GPUs draw one picture, whatever their vendors and speeds,
 and pools their memory. It reads OBJ, PLY, STL and glTF.
CONTROL

mkdir -p "$folder"
rm -f "$folder"/quadriga_*.deb
dpkg-deb --root-owner-group --build "$root" "$folder"
