#!/bin/bash
# Tests an installer as an ordinary user, in a minimal Debian root that has no Python.
# Needs root, debootstrap, Xvfb, xdotool and desktop-file-utils.  Usage: test.sh INSTALLER
set -euo pipefail
if [ -z "${HALIBUT_ISOLATED-}" ]; then
    cache=$(cd "$(dirname "$0")/../.." && pwd)/build/debian
    [ -d "$cache" ] || { rm -rf "$cache.part" && mkdir -p "$cache.part" &&
        debootstrap --variant=minbase bookworm "$cache.part" >/dev/null && mv "$cache.part" "$cache"; }
    root=$(mktemp -d)
    trap 'rm -rf --one-file-system "$root"' EXIT
    cp -a "$cache/." "$root" && chmod 755 "$root"
    # No network; and the mounts and processes end with the test.
    HALIBUT_ISOLATED=$root unshare --mount --net --pid --fork --mount-proc "$0" "$@"
    exit
fi

root=$HALIBUT_ISOLATED home="/home/Zoë Ó"
installed=$home/.local/lib/halibut-desktop
as_user() {
    chroot --userspec=1000:1000 "$root" env -i -C "$home" HOME="$home" LANG=C.UTF-8 DISPLAY=:0 \
        PATH="$home/.local/bin:/usr/bin:/bin" "$@"
}
kernels() { (cd "$root" && find . -xdev -name '*.nb[ic]' -exec md5sum {} + | sort); }
step() { echo "== $*"; }

mount -t proc proc "$root/proc"
mkdir -p "$root$home" /tmp/.X11-unix
mount -t tmpfs tmpfs /tmp/.X11-unix # our own, so that display 0 is free
Xvfb :0 -screen 0 1366x768x24 -nolock -noreset 2>/dev/null &
export DISPLAY=:0
cp "$1" "$root$home/setup" && chown -R 1000:1000 "$root$home"
if as_user sh -c 'command -v python3 || command -v cc'; then echo "The root is not clean." && exit 1; fi

step "A cut-off download installs nothing"
as_user sh -c 'head -c 5000000 setup >cut && chmod +x cut && ! ./cut --yes 2>/dev/null && rm cut'
[ ! -e "$root$installed/halibut" ]

step "Install as a double click does, which opens the window; and again over it"
as_user ./setup </dev/null
window=$(timeout 60 xdotool search --sync --onlyvisible --name "Halibut Desktop")
xdotool windowfocus --sync "$window" key ctrl+q
while xdotool search --name "Halibut Desktop" >/dev/null 2>&1; do sleep 0.5; done
sleep 1
as_user touch "$installed/_internal/stale" "$installed/mine.halibut"
as_user ./setup --yes
[ ! -e "$root$installed/_internal/stale" ]
desktop-file-validate "$root$home/.local/share/applications/halibut-desktop.desktop"
grep -q "GNU LESSER GENERAL PUBLIC LICENSE" "$root$installed/THIRD-PARTY-LICENCES.txt"
shipped=$(kernels)

step "Self-test"
as_user halibut selftest | tee "$root/tmp/report"
grep -q "Nothing had to be compiled" "$root/tmp/report"

step "Export"
as_user halibut export sample:greenland-halibut-2015 M1_O3 --retro 2 -o "working paper.docx"
as_user halibut export sample:greenland-halibut-2015 --inputs -o inputs.xlsx
as_user halibut import inputs.xlsx -o stock.halibut >/dev/null 2>&1
as_user halibut export sample:greenland-halibut-2007 XSA NFT2 --diagnose --only diagnostics -o figures
[ -s "$root$home/figures/XSA/diagnostics-retrospective.csv" ]
as_user rm -r figures
grep -q word/media/image5.png "$root$home/working paper.docx"
as_user halibut refresh sample:greenland-halibut-2015 "working paper.docx"

step "Settings that the self-test does not use"
quietly() { as_user HALIBUT_HOME=/tmp/halibut halibut "$@" >/dev/null; }
quietly diagnose sample:greenland-halibut-2015 M1_O3
quietly run sample:greenland-halibut-2015 S1_O1
quietly run sample:greenland-halibut-2015 MSE-SSM --set iterations=1 operating_models=OM1 last_year=2026

step "Open the window, a project and the manual"
for _ in 1 2 3 4 5; do
    began=$EPOCHREALTIME
    as_user "$installed/halibut-desktop" stock.halibut &
    until xdotool search --onlyvisible --name "Halibut Desktop" >/dev/null; do
        kill -0 $! && sleep 0.02
    done
    echo "$began $EPOCHREALTIME" | awk '{ printf "%.2f s to the window\n", $2 - $1 }'
    window=$(timeout 60 xdotool search --sync --onlyvisible --name stock.halibut)
    xdotool windowfocus --sync "$window" key F1
    timeout 60 xdotool search --sync --onlyvisible --name "Halibut manual" >/dev/null
    if as_user ./setup --yes 2>/dev/null; then echo "It replaced a running program." && exit 1; fi
    if as_user "$installed/uninstall" --yes 2>/dev/null; then echo "It removed one." && exit 1; fi
    sleep 3 # for the models to load
    xdotool windowfocus --sync "$window" key ctrl+q
    wait $!
done
[ "$(kernels)" = "$shipped" ]
echo "$(($(stat -c %s "$1") / 10 ** 6)) MB to download, $(du -sB MB "$root$installed" | cut -f1) installed"

step "Uninstall"
as_user "$installed/uninstall" --yes
left=$(cd "$root$home" && find . ! -type d ! -path './.cache/fontconfig/*' | LC_ALL=C sort)
diff - <(echo "$left") <<END
./.local/lib/halibut-desktop/mine.halibut
./.local/share/halibut-desktop/preferences.ini
./inputs.xlsx
./setup
./stock.halibut
./working paper.docx
END
echo "The installer passed."
