#!/bin/bash
# simreport on a suite of 50 workloads and 20 configs. Two real programs of about 100 M instructions
# are sampled, and the suite is made of copies of them, each with its whole profile to read. The
# peer is zstd unpacking those profiles, which any search for phases has to do. The time to open the
# page is Chromium's own, from the start of loading to the end of the first frame.
# shellcheck source=lib.sh
source "$(dirname "$0")/lib.sh"
# shellcheck source=../report.bash
source "$ROOT/tests/report.bash"

for name in sqlite bzip2; do
    simsample -w $name -c 8way -c 16way --error 1% --budget 120 "$(recording $name 100)" >/dev/null 2>&1
done
grow_suite 50 20
mapfile -t profiles < <(sqlite3 simsample.db \
    "SELECT 'simsample.db.store/' || path FROM profiles JOIN files ON hash = bbv_file")

heading "Writing the report of 50 workloads and 20 configs"
row command wall_seconds cpu_seconds peak_mb page_mb
timed zstd -qt "${profiles[@]}"
row "zstd -t, the profiles" "$WALL" "$CPU" "$PEAK_MB" -
timed simreport --brief -o brief.html
row "simreport --brief" "$WALL" "$CPU" "$PEAK_MB" "$(calc "$(wc -c <brief.html) / 2 ^ 20" %.1f)"
timed simreport -o report.html
row simreport "$WALL" "$CPU" "$PEAK_MB" "$(calc "$(wc -c <report.html) / 2 ^ 20" %.1f)"

heading "Opening it in headless Chromium"
command -v chromium >/dev/null || skip "it needs chromium"
start_browser "$PWD"
open_tab
row page seconds
for name in brief.html report.html; do
    visit $name
    row $name "$(evaluate 'new Promise(done => requestAnimationFrame(() =>
        setTimeout(() => done((performance.now() / 1000).toFixed(2)))))')"
done
stop_browser
