#!/bin/bash
# Copies the application out of a disk image, and runs the self-test.  Usage: test.sh IMAGE
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
app="$work/Halibut Desktop.app"
hdiutil attach -nobrowse -readonly -mountpoint "$work/image" "$1"
ditto "$work/image/Halibut Desktop.app" "$app"
hdiutil detach "$work/image"

"$app/Contents/MacOS/halibut" selftest | tee "$work/report"
grep -q "Nothing had to be compiled" "$work/report"
"$app/Contents/MacOS/halibut" export sample:greenland-halibut-2015 -o "$work/working paper.docx"
"$app/Contents/MacOS/halibut-desktop" &
sleep 20
kill $! # which fails if the window has crashed
codesign --verify --strict "$app" # using it must not break the seal
echo "The disk image passed."
