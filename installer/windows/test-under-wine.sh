#!/bin/bash
# Tests the NSIS script on Linux, around a stand-in for the bundle: Wine cannot load this Qt.
# Needs nsis, wine and ImageMagick.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd) work=$(mktemp -d)
export WINEPREFIX=$work/prefix WINEDEBUG=-all LANG=C.UTF-8
trap 'wineserver -k || true; rm -rf "$work"' EXIT
cd "$work"
wineboot --init 2>/dev/null
mkdir -p bundle/_internal/deep && touch bundle/_internal/deep/kernel bundle/THIRD-PARTY-LICENCES.txt
cp prefix/drive_c/windows/system32/cmd.exe bundle/halibut.exe
cp bundle/halibut.exe bundle/halibut-desktop.exe
convert -size 32x32 xc:navy icon.ico
defines=(-V2 -WX -DVERSION=1.2.3 "-DBUNDLE=$work/bundle" "-DICON=$work/icon.ico")
makensis "${defines[@]}" "-DOUTPUT=$work/as-released.exe" "$here/halibut.nsi"
makensis "${defines[@]}" -DWINE "-DOUTPUT=$work/halibut-setup.exe" "$here/halibut.nsi"

user=$WINEPREFIX/drive_c/users/$(id -un)
installed="$user/AppData/Local/Programs/Halibut Desktop"
traces() { wine reg query 'HKCU\Software' /s | grep -i halibut || true; find "$user" -name '*alibut*.lnk'; }

echo "== Install, and install again over it"
wine halibut-setup.exe /S
touch "$installed/_internal/stale" "$installed/mine.halibut"
wine halibut-setup.exe /S
[ -e "$installed/_internal/deep/kernel" ]
[ ! -e "$installed/_internal/stale" ]
found=$(traces)
for wanted in 'Classes\.halibut' 'halibut-desktop.exe" "%1"' 'Uninstall\HalibutDesktop' \
    'Halibut Desktop.lnk' 'Halibut command line.lnk'; do
    grep -qF "$wanted" <<<"$found"
done

echo "== A running program is not replaced"
sleep 8 | wine "$installed/halibut-desktop.exe" >/dev/null &
sleep 2
if wine halibut-setup.exe /S; then echo "It replaced a running program." && exit 1; fi
[ -e "$installed/_internal/deep/kernel" ]
wait

echo "== Uninstall"
wine "$installed/uninstall.exe" /S
wineserver --wait
[ "$(ls "$installed")" = mine.halibut ]
[ -z "$(traces)" ]
echo "The NSIS script passed."
