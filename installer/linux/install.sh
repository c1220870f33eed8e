# Installs for one user. build.py sets $version and $bytes; $0 is the installer, archive and all.
# shellcheck shell=sh disable=SC2154
set -eu
target=$HOME/.local/lib/halibut-desktop
data=${XDG_DATA_HOME:-$HOME/.local/share}
link=$HOME/.local/bin/halibut
title="Halibut Desktop $version"
question="Install $title for you, in $target?"

case ${1-} in
--yes) manner=silent ;;
"") if [ -t 0 ]; then manner=terminal; else manner=desktop; fi ;;
*) echo "Installs $title in $target. With --yes, it asks nothing and opens no window." && exit 2 ;;
esac

has() { command -v "$1" >/dev/null; }
uses() { [ "$manner" = desktop ] && [ -n "${DISPLAY-}${WAYLAND_DISPLAY-}" ] && has "$1"; }
tell() {
    echo "$1" >&2
    if uses zenity; then zenity --info --no-markup --title "$title" --text "$1"
    elif uses kdialog; then kdialog --title "$title" --msgbox "$1"
    elif uses notify-send; then notify-send "$title" "$1"
    fi || true
}
fail() { tell "$1 Nothing was installed." && exit 1; }

if [ "$manner" = terminal ]; then
    printf '%s [Y/n] ' "$question" && read -r answer
    case $answer in [nN]*) exit 1 ;; esac
elif uses zenity; then zenity --question --no-markup --title "$title" --text "$question"
elif uses kdialog; then kdialog --title "$title" --yesno "$question"
fi

for program in "$target/halibut" "$target/halibut-desktop"; do # a running one cannot be written
    [ ! -e "$program" ] || (: >>"$program") 2>/dev/null || fail "Close Halibut Desktop first."
done
mkdir -p "$target" || fail "The folder $target cannot be made."
new=$(mktemp -d "$target.XXXXXX")
trap 'rm -rf "$new"' EXIT
trap 'exit 1' HUP INT TERM
unpack() { tail -c "$bytes" "$0" | tar -xz --no-same-owner -C "$new" && : >"$new/.whole"; }
echo "Unpacking..."
if uses zenity; then
    unpack | zenity --progress --pulsate --auto-close --no-cancel --title "$title" --text Unpacking
else
    unpack
fi || true
[ -e "$new/.whole" ] || fail "The download is incomplete, or the disk is full."

for library in "$new"/_internal/spare/*; do
    /sbin/ldconfig -p | grep -q "${library##*/} (libc6," || mv "$library" "$new/_internal"
done
rm -rf "$new/_internal/spare"
problem=$("$new/halibut" --version 2>&1) || fail "It cannot run on this system. $problem"
rm -rf "$target/_internal"
mv -f "$new"/* "$target"

mkdir -p "${link%/*}" "$data/applications" "$data/mime/packages" "$data/icons/hicolor/scalable/apps"
if [ ! -e "$link" ] || [ "$(readlink "$link")" = "$target/halibut" ]; then
    ln -sf "$target/halibut" "$link"
else
    echo "$link is another program, and was left alone. The command is $target/halibut."
fi
cp "$target/_internal/halibut_resources/icon.svg" \
    "$data/icons/hicolor/scalable/apps/halibut-desktop.svg"
quoted=$(printf %s "$target" | sed 's/["`$\\]/\\&/g; s/\\/\\\\/g; s/%/%%/g')
cat >"$data/applications/halibut-desktop.desktop" <<END
[Desktop Entry]
Type=Application
Name=Halibut Desktop
Comment=Fish stock assessment
Exec="$quoted/halibut-desktop" %f
Icon=halibut-desktop
Categories=Science;Biology;
MimeType=application/x-halibut-project;
StartupWMClass=Halibut Desktop
Actions=uninstall;

[Desktop Action uninstall]
Name=Uninstall
Exec="$quoted/uninstall"
END
cat >"$data/mime/packages/halibut-desktop.xml" <<END
<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-halibut-project">
    <comment>Halibut project</comment>
    <sub-class-of type="application/zip"/>
    <icon name="halibut-desktop"/>
    <glob pattern="*.halibut"/>
  </mime-type>
</mime-info>
END
update-mime-database "$data/mime" 2>/dev/null || true
update-desktop-database "$data/applications" 2>/dev/null || true

echo "$title is in your applications menu. The command is $link."
if [ "$manner" = desktop ]; then "$target/halibut-desktop" >/dev/null 2>&1 & fi
